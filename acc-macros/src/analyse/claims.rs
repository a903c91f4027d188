//! Guesses the formula of each index, in the form that `acc_kernels::claim` checks.
//!
//! Nothing here is trusted. A wrong guess costs speed, or ends in a panic.

use super::{Access, Facts, Form, Group, Plan};
use crate::ir::body::{Body, LoopId, Mode, Subscript, Use, UseId, VariableId};
use crate::ir::header::Source;
use crate::ir::polynomial::{Monomial, Polynomial};
use crate::resolve::sym::{Op, Sym};

/// The loops and accesses that are checked together: at launch, or when the worker or vector loop `scope` starts.
#[derive(Default)]
pub struct Frame {
    pub scope: Option<LoopId>,
    pub loops: Vec<(LoopId, Counting)>,
    pub arrays: Vec<Array>,
    pub claims: Vec<Claim>,
}

/// What is known of a loop's counter.
#[expect(clippy::large_enum_variant, reason = "a body has few loops")]
pub enum Counting {
    Uncounted,
    /// It belongs to the nest at hand, at this level.
    Nest(usize),
    /// Only that it is not enormous.
    Wide,
    /// It is one of `values` that are `gap` apart, beyond a sum of outer counters.
    Some {
        values: Sym,
        gap: Sym,
        origin: Vec<(LoopId, Polynomial)>,
    },
    /// It takes all of its values, in order.
    All,
}

pub struct Array {
    pub variable: VariableId,
    /// The group whose iterations write it.
    pub group: Option<usize>,
}

/// The counters times their strides, plus one of the values of `rest`.
#[derive(Clone, PartialEq)]
pub struct Linear {
    pub strides: Vec<(LoopId, Polynomial)>,
    pub rest: Sym,
    /// `rest` has one value.
    pub is_exact: bool,
    /// The index as it was written, if it has a cast that could lose bits.
    pub cast: Option<Sym>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Basis {
    Exact,
    Guarded,
    Within,
    Opaque,
}

#[derive(Clone, PartialEq)]
pub struct Claim {
    pub array: usize,
    /// The loops around it.
    pub loops: Vec<LoopId>,
    pub writes: bool,
    pub field: usize,
    pub basis: Basis,
    pub subscripts: Vec<Linear>,
}

impl Frame {
    pub fn row(&self, id: LoopId) -> Option<usize> {
        self.loops.iter().position(|(known, _)| *known == id)
    }

    /// Those of some loops that have a row.
    pub fn among<'a>(&'a self, loops: impl IntoIterator<Item = &'a LoopId>) -> impl Iterator<Item = LoopId> {
        loops.into_iter().copied().filter(|&id| self.row(id).is_some())
    }
}

/// Reads integer expressions as they look from the start of a frame.
#[derive(Clone, Copy)]
pub struct Reader<'a> {
    pub facts: Facts<'a>,
    pub scope: Option<LoopId>,
}

impl Reader<'_> {
    fn is_inside(&self, id: LoopId) -> bool {
        self.scope.is_none_or(|scope| id == scope || self.facts.body.around(id).any(|outer| outer == scope))
    }

    fn is_in_nest(&self, id: LoopId) -> bool {
        let found = &self.facts.body.loops[id];
        self.scope.map_or(found.on_host, |scope| found.head == scope)
    }

    pub fn is_bounded(&self, id: LoopId) -> bool {
        let Some(counter) = &self.facts.body.loops[id].counter else { return false };
        let is_known = |(start, end, _): &(Sym, Sym, bool)| self.is_measurable(start) && self.is_measurable(end);
        self.is_in_nest(id) || counter.bounds.as_ref().is_some_and(is_known)
    }

    fn is_measurable(&self, sym: &Sym) -> bool {
        let depth = self.scope.map(|scope| self.facts.body.around(scope).count());
        self.facts.is_stable(sym)
            && !sym.any(|node| match *node {
                Sym::Local { depth: declared, .. } => depth.is_none_or(|depth| declared > depth),
                Sym::Counter(id) => self.is_inside(id) && !self.is_bounded(id),
                _ => false,
            })
    }

    fn varies(&self, sym: &Sym) -> bool {
        sym.any(|node| matches!(node, Sym::Below(_)) || matches!(*node, Sym::Counter(id) if self.is_inside(id)))
    }

    /// With `is_wide`, the counter of a parallel loop need not have bounds.
    fn linear(&self, index: &Sym, is_wide: bool) -> Option<Linear> {
        let body = self.facts.body;
        let (mut strides, mut rest) = (Vec::<(LoopId, Polynomial)>::new(), Polynomial::default());
        for (coefficient, Monomial(factors)) in Polynomial::of(index)?.0 {
            let (varying, fixed): (Vec<Sym>, Vec<Sym>) = factors.iter().cloned().partition(|it| self.varies(it));
            let [Sym::Counter(id)] = varying[..] else {
                rest = rest.plus(&Polynomial::term(coefficient, Monomial(factors)))?;
                continue;
            };
            let stride = Polynomial::term(coefficient, Monomial(fixed));
            let is_counted = self.is_bounded(id) || (is_wide && body.is_parallel(id));
            (is_counted && self.is_measurable(&stride.sym()) && !self.may_disagree(id)).then_some(())?;
            match strides.iter_mut().find(|(known, _)| *known == id) {
                Some((_, sum)) => *sum = sum.plus(&stride)?,
                None => strides.push((id, stride)),
            }
        }
        let is_literal_cast = |node: &Sym| matches!(node, Sym::Cast(inner, _) if matches!(**inner, Sym::Literal(_)));
        let has_cast = index.any(|node| matches!(node, Sym::Cast(..)) && !is_literal_cast(node));
        let (rest, cast) = (rest.sym(), (has_cast && self.is_measurable(index)).then(|| index.clone()));
        let is_exact = !self.varies(&rest) && has_cast == cast.is_some();
        self.is_measurable(&rest).then_some(Linear { strides, rest, is_exact, cast })
    }

    /// Whether gangs could see different headers, so that two of them get the same counter.
    fn may_disagree(&self, id: LoopId) -> bool {
        self.scope.is_none() && self.facts.body.schedule(id).gang.is_some() && !self.facts.is_uniform(id)
    }

    /// The first `depth` subscripts of a use, with the parts of `a[[i, j]]` as one.
    pub fn subscripts(&self, found: &Use, depth: usize, is_wide: bool) -> Option<Vec<Linear>> {
        let index = |(position, subscript): (usize, &Subscript)| match subscript {
            _ if position == 0 && found.axes.is_some() => {
                let (parts, last) = (found.first_index()?, found.rank() - 1);
                let scaled = parts.into_iter().cloned().enumerate().map(|(axis, part)| {
                    if axis == last { part } else { Sym::binary(Op::Mul, part, Sym::Stride(found.variable, axis)) }
                });
                scaled.reduce(|sum, part| Sym::binary(Op::Add, sum, part)).filter(|_| self.scope.is_none())
            }
            Subscript::Element(index) => Some(index.clone()),
            Subscript::Range(start, end) => Polynomial::shifted(start, end, &|extent| !self.varies(extent))
                .or_else(|| Polynomial::shifted(start, end, &|_| true)),
            Subscript::OtherElement | Subscript::OtherRange => None,
        };
        found.subscripts.iter().take(depth).enumerate().map(|it| self.linear(&index(it)?, is_wide)).collect()
    }

    /// A blocked loop, `for j in i * size..(i + 1) * size`, as its start plus an offset that has bounds of its own.
    fn band(&self, id: LoopId) -> Option<Linear> {
        let (start, end, inclusive) = self.facts.body.loops[id].counter.as_ref()?.bounds.as_ref()?;
        let end = if *inclusive { Sym::binary(Op::Add, end.clone(), Sym::Literal(1)) } else { end.clone() };
        let band = self.linear(&Polynomial::shifted(start, &end, &|extent| !self.varies(extent))?, true)?;
        (!band.strides.is_empty()).then_some(band)
    }

    fn counting(&self, id: LoopId, frame: &Frame) -> Counting {
        let (body, found) = (self.facts.body, &self.facts.body.loops[id]);
        let Some(counter) = found.counter.as_ref().filter(|_| !self.may_disagree(id)) else {
            return Counting::Uncounted;
        };
        if self.is_in_nest(id) {
            return Counting::Nest(id - found.head);
        }
        let mentions =
            |claim: &Claim, id: LoopId| claim.subscripts.iter().flat_map(|it| &it.strides).any(|it| it.0 == id);
        let Some((start, end, _)) = counter.bounds.as_ref().filter(|_| self.is_bounded(id)) else {
            return if frame.claims.iter().any(|claim| mentions(claim, id)) {
                Counting::Wide
            } else {
                Counting::Uncounted
            };
        };
        let calls = if let Some(Source::Range { calls, .. }) = &found.source { &calls[..] } else { &[] };
        let is_aligned = matches!(calls, [first, rest @ ..] if first.argument.is_some() && rest.iter().all(|it| it.argument.is_none()));
        let is_cheap = |step: &&Sym| matches!(step, Sym::Literal(_)) || body.is_parallel(id);
        let step = counter.step.as_ref().filter(|step| is_aligned && self.is_measurable(step) && !self.varies(step));
        let gap =
            |start: &Sym| step.filter(is_cheap).filter(|_| !self.varies(start)).cloned().unwrap_or(Sym::Literal(1));
        let needs = |band: &Linear| {
            let mut claimed = frame.claims.iter().filter(|claim| frame.arrays[claim.array].group.is_some());
            claimed.any(|claim| mentions(claim, id) && band.strides.iter().all(|(outer, _)| !mentions(claim, *outer)))
        };
        if let Some(band) = self.band(id).filter(needs) {
            let first = self.linear(start, true).map_or(start.clone(), |start| start.rest);
            return Counting::Some { values: band.rest, gap: gap(&first), origin: band.strides };
        }
        // A constant is left to the compiler, which unrolls by it.
        let is_constant = [start, end].iter().any(|bound| bound.any(|node| matches!(node, Sym::Constant(_))));
        let is_whole = calls.is_empty() && counter.fields.is_empty() && !self.varies(start) && !self.varies(end);
        if is_whole && !is_constant && !found.follows_macro && !body.is_parallel(id) && self.scope.is_none() {
            return Counting::All;
        }
        Counting::Some { values: Sym::Counter(id), gap: gap(start), origin: Vec::new() }
    }
}

pub fn guess(body: &Body, plan: &mut Plan) {
    let mut scopes: Vec<Option<LoopId>> = plan.groups.iter().filter(|it| it.is_claimed()).map(|it| it.scope).collect();
    scopes.extend((!body.is_routine()).then_some(None));
    scopes.sort_unstable();
    scopes.dedup();
    for scope in scopes {
        let (frame, numbers) = frame(Reader { facts: Facts { body, written: &plan.written }, scope }, plan);
        if !frame.claims.is_empty() {
            numbers.into_iter().for_each(|(id, claim)| plan.treatments[id].claim = Some((plan.frames.len(), claim)));
            plan.frames.push(frame);
        }
    }
}

/// The frame, and the claim of each use in it.
fn frame(reader: Reader, plan: &Plan) -> (Frame, Vec<(UseId, usize)>) {
    let (body, mut frame, mut numbers) =
        (reader.facts.body, Frame { scope: reader.scope, ..Frame::default() }, Vec::new());
    for (id, found) in body.uses.iter().enumerate().filter(|(_, it)| !body.subscripts(it).is_empty()) {
        let number = plan.treatments[id].group.filter(|&group| plan.groups[group].is_claimed());
        let claim = match number.map(|group| &plan.groups[group]) {
            Some(group) if group.scope == reader.scope => {
                Some(claimed(reader, group, found, plan.treatments[id].writes))
            }
            None if reader.scope.is_none() && plan.treatments[id].form == Form::View => free(reader, found),
            _ => None,
        };
        let Some(mut claim) = claim else { continue };
        let known = frame.arrays.iter().position(|it| (it.variable, it.group) == (found.variable, number));
        claim.array = known.unwrap_or(frame.arrays.len());
        frame.arrays.extend(known.is_none().then_some(Array { variable: found.variable, group: number }));
        let is_same =
            |other: &Claim| claim.basis != Basis::Opaque && *other == Claim { writes: other.writes, ..claim.clone() };
        match frame.claims.iter().position(is_same) {
            Some(same) => {
                frame.claims[same].writes |= claim.writes;
                numbers.push((id, same));
            }
            None => {
                numbers.push((id, frame.claims.len()));
                frame.claims.push(claim);
            }
        }
    }
    // An inner loop's origin may need an outer one's counter.
    for id in (0..body.loops.len()).rev().filter(|&id| reader.is_inside(id)) {
        let is_needed = |claim: &Claim| {
            let group = frame.arrays[claim.array].group.map(|group| &plan.groups[group]);
            let is_around = group.is_some_and(|it| {
                body.is_parallel(id)
                    || (it.inspection.as_ref().is_some_and(|it| it.counted.contains(&id)) && reader.is_bounded(id))
            });
            (is_around && claim.loops.contains(&id))
                || claim.subscripts.iter().flat_map(|it| &it.strides).any(|it| it.0 == id)
        };
        let is_origin = |(_, inner): &(LoopId, Counting)| matches!(inner, Counting::Some { origin, .. } if origin.iter().any(|it| it.0 == id));
        if frame.claims.iter().any(is_needed) || frame.loops.iter().any(is_origin) {
            let counting = reader.counting(id, &frame);
            frame.loops.insert(0, (id, counting));
        }
    }
    // The values of such a counter reach beyond those that it takes.
    for (id, counting) in &frame.loops {
        let is_cut =
            body.loops[*id].counter.iter().flat_map(|it| &it.bounds).any(|it| matches!(it.1, Sym::Binary(Op::Min, ..)));
        if matches!(counting, Counting::Wide)
            || (is_cut && matches!(counting, Counting::Some { origin, .. } if !origin.is_empty()))
        {
            let moves = |claim: &&mut Claim| claim.subscripts.iter().flat_map(|it| &it.strides).any(|it| it.0 == *id);
            frame
                .claims
                .iter_mut()
                .filter(|it| it.basis == Basis::Exact)
                .filter(moves)
                .for_each(|it| it.basis = Basis::Guarded);
        }
    }
    (frame, numbers)
}

fn claimed(reader: Reader, group: &Group, found: &Use, writes: bool) -> Claim {
    let subscripts = reader.subscripts(found, group.depth, group.is_proved).filter(|_| !group.is_loose);
    let basis = match &subscripts {
        None => Basis::Opaque,
        Some(all) if found.is_doubtful || !all.iter().all(|it| it.is_exact) => Basis::Within,
        Some(_) if found.guard.on_counter => Basis::Guarded,
        Some(_) => Basis::Exact,
    };
    let fields = group.uses.iter().map(|&id| &reader.facts.body.uses[id].field);
    let field = fields.enumerate().find(|(_, it)| **it == found.field && it.is_some() && group.own_fields.is_some());
    let (field, subscripts) = (field.map_or(0, |(number, _)| number + 1), subscripts.unwrap_or_default());
    Claim { array: 0, loops: found.loops.clone(), writes, field, basis, subscripts }
}

/// The claim of a use that needs no owner, which spares it the check of its bounds and tells a device what it touches.
fn free(reader: Reader, found: &Use) -> Option<Claim> {
    let is_fit = !found.guard.on_counter && !found.is_doubtful && reader.facts.has_window(found.variable);
    let parts = found.first_index().filter(|parts| is_fit && parts.iter().all(|part| reader.is_measurable(part)))?;
    let claim =
        Claim { array: 0, loops: Vec::new(), writes: false, field: 0, basis: Basis::Within, subscripts: Vec::new() };
    match reader.subscripts(found, 1, false) {
        Some(subscripts) if subscripts[0].is_exact => {
            Some(Claim { loops: found.loops.clone(), basis: Basis::Exact, subscripts, ..claim })
        }
        _ => {
            let [index] = parts[..] else { return None };
            let whole = Linear { strides: Vec::new(), rest: index.clone(), is_exact: false, cast: None };
            Some(Claim { subscripts: vec![whole], ..claim })
        }
    }
}

impl Group {
    /// Whether its uses need permits.
    pub fn is_claimed(&self) -> bool {
        matches!(self.access, Access::Disjoint | Access::Loaded)
    }

    /// Its uses of elements.
    pub fn elements<'a>(&'a self, body: &'a Body) -> impl Iterator<Item = (UseId, &'a Use)> + Clone {
        let uses = self.uses.iter().map(|&id| (id, &body.uses[id]));
        uses.filter(|(_, found)| found.mode != Mode::Length && !body.is_beside(found))
    }
}
