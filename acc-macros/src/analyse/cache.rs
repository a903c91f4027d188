//! Decides what each `cache` directive stages in shared memory (2.10).
//!
//! A range need not be right about which elements the body uses, since a use is looked up at run time. What must
//! hold is that nothing writes the array, that the threads of a vector loop reach the directive together, and that
//! their areas differ only by the slides.

use super::{Facts, Form, Plan, Polynomial};
use crate::ir::body::{Body, Cache, Cached, LoopId, Mode, Subscript, UseId, VECTOR, VariableId};
use crate::ir::header::Source;
use crate::ir::polynomial::Monomial;
use crate::resolve::sym::{Op, Sym};
use crate::syntax::{Name, Var};

/// An index that grows by more than this with a counter is taken to step from row to row.
const LONGEST_SLIDE: i64 = 4;

#[derive(Default)]
pub struct Caching {
    pub stagings: Vec<Staging>,
    /// The innermost loops over a stage that have a constant count but for a `min` at the edge, with that count.
    pub runs: Vec<(LoopId, Sym)>,
    /// What becomes of each range, for the report.
    pub remarks: Vec<(proc_macro2::Span, String)>,
}

/// One range that is staged.
pub struct Staging {
    pub cache: usize,
    pub variable: VariableId,
    /// The vector loop whose threads load it, or `None` for the whole gang or worker.
    pub crew: Option<LoopId>,
    /// The range has two subscripts.
    pub nested: bool,
    pub area: Area,
    pub uses: Vec<Served>,
    /// Those that are sure to lie in the area once the launch has checked their indices.
    pub inside: Vec<UseId>,
}

/// A use that looks in a stage, with its row if that is not the area's first.
type Served = (UseId, Option<Sym>);

/// As in `acc_kernels::gpu::cache`.
pub struct Area {
    pub rows: Axis,
    pub columns: Axis,
    pub pitch: Polynomial,
}

pub struct Axis {
    pub first: Polynomial,
    pub count: Polynomial,
    pub slides: [i64; 2],
}

/// Why a range stays in device memory.
type Verdict<T> = Result<T, &'static str>;

const IRREGULAR: &str = "its bounds do not move with the loop's counter by a fixed step";

/// The first index along an axis, and the one after the last.
type Span = (Polynomial, Polynomial);

pub fn decide(body: &Body, plan: &Plan) -> Caching {
    let (facts, mut stagings, mut remarks) = (Facts { body, written: &plan.written }, Vec::new(), Vec::new());
    let mut remark = |var: &Var, verdict: Verdict<()>| {
        let outcome = verdict.map_or_else(|why| format!("is not staged: {why}"), |()| "is staged on the GPU".into());
        remarks.push((var.span(), format!("cache: `{var}` {outcome}")));
    };
    for (number, cache) in body.caches.iter().enumerate() {
        for range in &cache.ranges {
            match Planner::new(facts, plan, cache).and_then(|planner| planner.stage(number, range)) {
                Ok(staging) => stagings.push((&range.var, staging)),
                Err(reason) => remark(&range.var, Err(reason)),
            }
        }
    }
    share_out(body, &mut stagings);
    for (var, staging) in &stagings {
        remark(var, require(!staging.uses.is_empty(), "another range serves all its uses"));
    }
    let used = stagings.into_iter().map(|(_, staging)| staging).filter(|staging| !staging.uses.is_empty());
    let stagings: Vec<Staging> = used.collect();
    let loops = stagings.iter().flat_map(|staging| {
        let innermost = staging.inside.iter().filter_map(|&id| body.uses[id].loops.last().copied());
        innermost.filter(|id| !body.caches[staging.cache].loops.contains(id))
    });
    let runs = loops.filter_map(|id| Some((id, full_count(body, id)?))).collect();
    Caching { stagings, runs, remarks }
}

/// The `TILE` of `for k in first..(first + TILE).min(n)`.
fn full_count(body: &Body, id: LoopId) -> Option<Sym> {
    let found = &body.loops[id];
    let is_plain_range = matches!(&found.source, Some(Source::Range { calls, .. }) if calls.is_empty());
    let (start, end, inclusive) = found.counter.as_ref()?.bounds.as_ref()?;
    let count = relaxed(end)?.minus(&relaxed(start)?)?.sym();
    let is_constant = !count.any(|node| !matches!(node, Sym::Literal(_) | Sym::Constant(_) | Sym::Binary(..)));
    (is_plain_range && !inclusive && !is_plain(end) && is_constant && body.is_innermost(id)).then_some(count)
}

/// Leaves each use to one of the ranges that could serve it: that of the innermost directive, and there the nearest.
fn share_out(body: &Body, stagings: &mut [(&Var, Staging)]) {
    for id in 0..body.uses.len() {
        let distance = |staging: &Staging| {
            let Subscript::Element(index) = body.uses[id].subscripts.get(usize::from(staging.nested))? else {
                return None;
            };
            let start = staging.area.rows.first.times(&staging.area.pitch)?.plus(&staging.area.columns.first)?;
            let terms = Polynomial::of(index)?.minus(&start)?.0;
            let literal = terms.iter().find(|(_, factors)| factors.0.is_empty()).map_or(0, |term| term.0);
            Some((terms.iter().filter(|(_, factors)| !factors.0.is_empty()).count(), literal as u64))
        };
        let serves = |&at: &usize| stagings[at].1.uses.iter().any(|found| found.0 == id);
        let rank = |&at: &usize| (std::cmp::Reverse(stagings[at].1.cache), distance(&stagings[at].1));
        let best = (0..stagings.len()).filter(serves).min_by_key(rank);
        for (at, (_, staging)) in stagings.iter_mut().enumerate() {
            staging.uses.retain(|found| found.0 != id || Some(at) == best);
        }
    }
}

struct Planner<'a> {
    facts: Facts<'a>,
    plan: &'a Plan,
    cache: &'a Cache,
    crew: Option<LoopId>,
    /// The crew's counters: across rows, and along a row.
    counters: [Option<LoopId>; 2],
}

impl<'a> Planner<'a> {
    fn new(facts: Facts<'a>, plan: &'a Plan, cache: &'a Cache) -> Verdict<Self> {
        let body = facts.body;
        require(!body.is_routine(), "it is in a routine")?;
        require(!cache.in_closure, "it is in a closure")?;
        require(!body.has_unknown_macro && !body.has_opaque_macro, "the construct calls a macro of its own")?;
        let position = cache.loops.iter().rposition(|&id| body.schedule(id).levels & VECTOR != 0);
        let mut planner = Self { facts, plan, cache, crew: None, counters: [None; 2] };
        let Some(position) = position else { return Ok(planner) };
        let head = body.loops[cache.loops[position]].head;
        planner.crew = Some(head);
        planner.counters = match body.nest(head).collect::<Vec<_>>()[..] {
            [only] => [None, Some(only)],
            [outer, inner] if body.has_clause(head, Name::Tile) => [Some(outer), Some(inner)],
            _ => return Err("its vector loop is neither a single loop nor a `tile` of two"),
        };
        let between = &cache.loops[position + 1..];
        let leaves = body.jumps.iter().any(|jump| jump.leaves.iter().any(|id| between.contains(id)));
        let together = !cache.is_conditional && !leaves && between.iter().all(|&id| planner.runs_alike(id));
        require(together, "the lanes of its vector loop may not reach it together")?;
        Ok(planner)
    }

    /// Whether a loop in the crew's has the same iterations in every thread.
    fn runs_alike(&self, id: LoopId) -> bool {
        let found = &self.facts.body.loops[id];
        let Some(counter) = found.counter.as_ref().filter(|_| matches!(found.source, Some(Source::Range { .. })))
        else {
            return false;
        };
        let terms = counter.bounds.as_ref().zip(counter.step.as_ref());
        terms.is_some_and(|((start, end, _), step)| [start, end, step].into_iter().all(|term| self.is_uniform(term)))
    }

    /// Whether all threads at the directive have the same value.
    fn is_uniform(&self, sym: &Sym) -> bool {
        let body = self.facts.body;
        let varies = |node: &Sym| match (node, self.crew) {
            (Sym::Counter(id), _) => !self.cache.loops.contains(id) || self.counters.contains(&Some(*id)),
            (Sym::Local { depth, .. }, Some(head)) => *depth > body.around(head).count(),
            _ => false,
        };
        self.facts.is_stable(sym) && !sym.any(varies)
    }

    /// The same, and its names can be written at the directive.
    fn is_known(&self, value: &Polynomial) -> bool {
        let hidden = |node: &Sym| match node {
            Sym::Local { id, ident, .. } => self.cache.scope.find(ident).is_none_or(|binding| binding.id != *id),
            _ => false,
        };
        self.is_uniform(&value.sym()) && !value.sym().any(hidden)
    }

    fn stage(&self, cache: usize, range: &Cached) -> Verdict<Staging> {
        let body = self.facts.body;
        let variable = range.variable.filter(|&id| self.facts.has_window(id));
        let variable = variable.ok_or("it is no array from outside the construct that the body uses")?;
        require(!self.plan.written.contains(&variable), "the construct writes the array")?;
        let bounds =
            range.bounds.as_ref().ok_or("its bounds are no plain integer expressions; name them with `let`")?;
        let depth = bounds.len().min(2);
        let is_served = |&id: &UseId| {
            let (found, element) =
                (&body.uses[id], |at: &Subscript| matches!(at, Subscript::Element(_) | Subscript::OtherElement));
            (found.variable, self.plan.treatments[id].form) == (variable, Form::View)
                && matches!(found.mode, Mode::Read | Mode::Maybe)
                && self.plan.treatments[id]
                    .group
                    .is_none_or(|at| self.plan.groups[at].access == super::Access::ReadOnly)
                && body.subscripts(found).get(..depth).is_some_and(|subscripts| subscripts.iter().all(element))
        };
        let uses: Vec<UseId> = self.cache.uses.clone().filter(is_served).collect();
        require(!uses.is_empty(), "the rest of its block indexes no single element of the array")?;
        let has_lanes = |&id: &UseId| self.inner_loops(id).iter().any(|&at| body.schedule(at).levels != 0);
        require(self.crew.is_some() || uses.iter().any(has_lanes), "no worker or vector loop uses it")?;

        let nested = depth == 2;
        let strided = (!nested).then(|| self.strided(&uses)).flatten();
        let (area, uses) = match strided {
            Some(found) => found,
            None => (self.named(&bounds[..depth]).ok_or(IRREGULAR)?, uses.into_iter().map(|id| (id, None)).collect()),
        };
        let inside = uses.iter().filter(|found| !nested && self.is_inside(found, &area) == Some(true));
        let inside = inside.map(|found| found.0).collect();
        Ok(Staging { cache, variable, crew: self.crew, nested, area, uses, inside })
    }

    /// Whether a use stays in the area. The launch's check of its index vouches that no term of it wraps.
    fn is_inside(&self, (id, row): &Served, area: &Area) -> Option<bool> {
        let body = self.facts.body;
        let Subscript::Element(index) = &body.uses[*id].subscripts[0] else { return None };
        let row = row.as_ref().map_or(Some(area.rows.first.clone()), Polynomial::of)?;
        let column = Polynomial::of(index)?.minus(&row.times(&area.pitch)?)?;
        let narrows = |&counter: &LoopId| {
            let bounds = body.loops[counter].counter.as_ref().and_then(|counter| counter.bounds.as_ref());
            bounds.is_none_or(|(start, end, _)| is_clamped_by(start, Op::Max) && is_clamped_by(end, Op::Min))
        };
        let within = |value: &Polynomial, axis: &Axis| {
            let (first, end) = self.reach(value, *id)?;
            let margins = [first.minus(&axis.first)?, axis.first.plus(&axis.count)?.minus(&end)?];
            Some(margins.iter().all(|margin| margin.literal() >= Some(0)))
        };
        let parts = [&row, &area.pitch, &area.rows.first, &area.rows.count, &area.columns.first, &area.columns.count];
        Some(
            self.plan.basis(*id) == Some(super::claims::Basis::Exact)
                && self.inner_loops(*id).iter().all(narrows)
                && parts.iter().all(|part| is_plain(&part.sym()))
                && [&area.rows, &area.columns].iter().all(|axis| self.facts.is_measurable(&axis.count.sym()))
                && within(&row, &area.rows)?
                && within(&column, &area.columns)?,
        )
    }

    fn inner_loops(&self, id: UseId) -> &'a [LoopId] {
        &self.facts.body.uses[id].loops[self.cache.loops.len()..]
    }

    /// The area that the directive names.
    fn named(&self, bounds: &[(Sym, Sym)]) -> Option<Area> {
        let span = |(start, end): &(Sym, Sym)| relaxed(start).zip(relaxed(end));
        let (start, end) = span(bounds.last()?)?;
        if let [rows, _] = bounds {
            return self.area(span(rows)?, (start, end), Polynomial::default());
        }
        let pitch = self.counters.into_iter().flatten().find_map(|id| pitch_of(&start, id)).unwrap_or_default();
        let (row, column) = start.divide(&pitch, true).unwrap_or((Polynomial::default(), start.clone()));
        let last = column.plus(&end.minus(&start)?)?;
        self.area((row.clone(), row.plus(&literal(1))?), (column, last), pitch)
    }

    /// The tile of a flat matrix that the uses reach, if an inner loop takes them from row to row. A range cannot name
    /// it without all that lies between its rows.
    fn strided(&self, uses: &[UseId]) -> Option<(Area, Vec<Served>)> {
        let index = |id: UseId| match &self.facts.body.uses[id].subscripts[0] {
            Subscript::Element(index) => Polynomial::of(index),
            _ => None,
        };
        let pitch = uses.iter().find_map(|&id| {
            let index = index(id)?;
            self.inner_loops(id).iter().find_map(|&counter| pitch_of(&index, counter))
        })?;
        let (mut all, mut served) = (None::<(Span, Span)>, Vec::new());
        for &id in uses {
            let mut add = || {
                let (row, column) = index(id)?.divide(&pitch, true)?;
                let own = (self.reach(&row, id)?, self.reach(&column, id)?);
                self.facts.has_twin(&row.sym()).then_some(())?;
                all = Some(match &all {
                    Some((rows, columns)) => (hull(rows, &own.0)?, hull(columns, &own.1)?),
                    None => own,
                });
                Some((id, Some(row.sym())))
            };
            served.extend(add());
        }
        let (rows, columns) = all?;
        Some((self.area(rows, columns, pitch)?, served))
    }

    /// The values that part of a use's index takes while the loops around it run.
    fn reach(&self, value: &Polynomial, of: UseId) -> Option<Span> {
        let (mut low, mut high) = (value.clone(), value.clone());
        for &id in self.inner_loops(of).iter().rev() {
            if !low.sym().mentions(id) && !high.sym().mentions(id) {
                continue;
            }
            let (start, end, inclusive) = self.facts.body.loops[id].counter.as_ref()?.bounds.as_ref()?;
            let (start, last) = (relaxed(start)?, relaxed(end)?.minus(&literal(i64::from(!inclusive)))?);
            for (bound, counter) in [(&mut low, start), (&mut high, last)] {
                let step = literal(coefficient(bound, id).literal().filter(|&step| step >= 0)?);
                *bound = bound.plus(&step.times(&counter.minus(&Polynomial::of(&Sym::Counter(id))?)?)?)?;
            }
        }
        Some((low, high.plus(&literal(1))?))
    }

    fn area(&self, rows: Span, columns: Span, pitch: Polynomial) -> Option<Area> {
        self.is_known(&pitch).then_some(Area { rows: self.axis(rows)?, columns: self.axis(columns)?, pitch })
    }

    fn axis(&self, (first, end): Span) -> Option<Axis> {
        let (count, mut rest, mut slides) = (end.minus(&first)?, first.clone(), [0; 2]);
        for (slide, counter) in slides.iter_mut().zip(self.counters) {
            let Some(id) = counter else { continue };
            *slide = coefficient(&first, id).literal().filter(|slide| (0..=LONGEST_SLIDE).contains(slide))?;
            rest = rest.minus(&Polynomial::term(*slide, Monomial(vec![Sym::Counter(id)])))?;
            (*slide == 0 || self.counts_by_one(id)).then_some(())?;
        }
        (self.is_known(&rest) && self.is_known(&count)).then_some(Axis { first, count, slides })
    }

    /// Whether a loop's counter is one more in each iteration.
    fn counts_by_one(&self, id: LoopId) -> bool {
        let found = &self.facts.body.loops[id];
        match &found.source {
            Some(Source::Range { calls, .. }) => calls.is_empty(),
            Some(Source::Enumerate(_)) => found.counter.as_ref().is_some_and(|counter| counter.fields == [0]),
            _ => false,
        }
    }
}

fn require(holds: bool, reason: &'static str) -> Verdict<()> {
    if holds { Ok(()) } else { Err(reason) }
}

fn literal(value: i64) -> Polynomial {
    Polynomial::term(value, Monomial::default())
}

/// What a counter is multiplied by.
fn coefficient(value: &Polynomial, counter: LoopId) -> Polynomial {
    let counter = Monomial(vec![Sym::Counter(counter)]);
    Polynomial(value.0.iter().filter_map(|(scale, factors)| Some((*scale, factors.over(&counter)?))).collect())
}

/// That coefficient, if it is too long for a slide.
fn pitch_of(index: &Polynomial, counter: LoopId) -> Option<Polynomial> {
    Some(coefficient(index, counter)).filter(|step| step.literal().is_none_or(|step| step > LONGEST_SLIDE))
}

/// A bound without the `min` or `max` that keeps it inside the array, so that the range has one length throughout.
fn relaxed(bound: &Sym) -> Option<Polynomial> {
    fn without_clamps(sym: &Sym) -> Sym {
        let moves = |side: &Sym| side.any(|node| matches!(node, Sym::Counter(_)));
        sym.map(&|node| match node {
            Sym::Binary(Op::Min | Op::Max, left, right) if moves(left) != moves(right) => {
                Some(without_clamps(if moves(left) { left } else { right }))
            }
            _ => None,
        })
    }
    Polynomial::of(&without_clamps(bound))
}

/// Whether a value is made by sums and products alone, which are the same in every integer type.
fn is_plain(value: &Sym) -> bool {
    !value.any(|node| matches!(node, Sym::Binary(Op::Div | Op::Rem | Op::Min | Op::Max, ..)))
}

/// Whether all that [`relaxed`] can take from a bound is a `clamp` around the whole of it.
fn is_clamped_by(bound: &Sym, clamp: Op) -> bool {
    match bound {
        Sym::Cast(inner, _) => is_clamped_by(inner, clamp),
        Sym::Binary(op, left, right) if *op == clamp => is_clamped_by(left, clamp) && is_clamped_by(right, clamp),
        other => is_plain(other),
    }
}

/// The span that holds two whose ends are a known distance apart.
fn hull(a: &Span, b: &Span) -> Option<Span> {
    let (earlier, later) = (b.0.minus(&a.0)?.literal()? < 0, b.1.minus(&a.1)?.literal()? > 0);
    Some((if earlier { &b.0 } else { &a.0 }.clone(), if later { &b.1 } else { &a.1 }.clone()))
}
