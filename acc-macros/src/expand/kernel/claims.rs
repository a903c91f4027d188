//! Writes each frame as the constant that `acc_kernels::claim` checks, and leads its cursor through the loops.

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{ToTokens, format_ident};

use super::integers::{When, folded};
use super::{Emitter, code, hidden};
use crate::analyse::claims::{Counting, Frame, Linear};
use crate::analyse::{Access, Polynomial};
use crate::ir::body::{LoopId, UseId};
use crate::resolve::sym::Sym;

/// The counters that are taken for granted where nothing better is known.
const WIDE: i64 = 1 << 36;

pub fn number(value: usize) -> Literal {
    Literal::usize_unsuffixed(value)
}

fn optional(value: Option<usize>) -> TokenStream {
    value.map(number).map_or(code!(None), |value| code!(Some(#value)))
}

/// The cursor of a frame inside one of its loops, or outside them all.
fn cursor(frame: usize, row: Option<usize>) -> Ident {
    let row = row.map(|row| format!("_{row}")).unwrap_or_default();
    format_ident!("__cursor_{frame}{row}", span = Span::mixed_site())
}

/// The values that a guess refers to by number.
struct Values(When, Vec<TokenStream>);

impl Values {
    fn add(&mut self, value: TokenStream) -> TokenStream {
        let known = self.1.iter().position(|known| known.to_string() == value.to_string());
        let slot = number(known.unwrap_or(self.1.len()));
        self.1.extend(known.is_none().then_some(value));
        code!(Value(#slot))
    }
}

fn literal(value: i64) -> TokenStream {
    match (value, Literal::i64_unsuffixed(value)) {
        (0, _) => code!(ZERO),
        (1, _) => code!(ONE),
        (_, value) => code!(Literal(#value)),
    }
}

impl<'a> Emitter<'a> {
    /// The frames that start at the loop `scope`, or at launch.
    pub(super) fn frame_at(&self, scope: Option<LoopId>) -> Option<(usize, &'a Frame)> {
        self.plan.frames.iter().enumerate().find(|(_, frame)| frame.scope == scope)
    }

    fn value(&mut self, sym: &Sym, end: &str, in_index: bool, values: &mut Values) -> TokenStream {
        let (interval, end) = (self.interval(sym, values.0, in_index), Ident::new(end, Span::mixed_site()));
        folded(sym).map_or_else(|| values.add(code!(#interval.#end())), literal)
    }

    /// The least and the greatest value. A start that the compiler can see spares the kernel some arithmetic.
    fn ends(&mut self, all: &Sym, values: &mut Values) -> [TokenStream; 2] {
        let mut start = all;
        while let Sym::Counter(id) = start
            && let Some((outer, ..)) = self.body.loops[*id].counter.as_ref().and_then(|it| it.bounds.as_ref())
        {
            start = outer;
        }
        let low = folded(start).map_or_else(|| self.value(all, "low", false, values), literal);
        [low, self.value(all, "high", false, values)]
    }

    /// A stride for each of the loops `around`, as far as there are any.
    fn strides(&mut self, strides: &[(LoopId, Polynomial)], around: &[LoopId], values: &mut Values) -> TokenStream {
        let stride = |id: &LoopId| strides.iter().find(|(known, _)| known == id).map(|(_, stride)| stride.sym());
        let count = around.iter().rposition(|id| stride(id).is_some()).map_or(0, |last| last + 1);
        let all =
            around[..count].iter().map(|id| self.value(&stride(id).unwrap_or(Sym::Literal(0)), "low", false, values));
        let all: Vec<_> = all.collect();
        code!(&[#(#all),*])
    }

    fn subscript(&mut self, linear: &Linear, around: &[LoopId], values: &mut Values) -> TokenStream {
        let (strides, in_index) = (self.strides(&linear.strides, around, values), linear.cast.is_none());
        let offset = match &linear.cast {
            Some(whole) => {
                let (rest, whole) =
                    (self.interval(&linear.rest, values.0, false), self.interval(whole, values.0, false));
                values.add(code!(#rest.provided(#whole).low()))
            }
            None => self.value(&linear.rest, "low", in_index, values),
        };
        let is_single = linear.is_exact || folded(&linear.rest).is_some();
        let width = if is_single { literal(1) } else { self.value(&linear.rest, "width", in_index, values) };
        code!(at(#strides, #offset, #width))
    }

    fn loop_row(&mut self, frame: &Frame, (id, counting): &(LoopId, Counting), values: &mut Values) -> TokenStream {
        let (body, mut around) = (self.body, frame.among(&Vec::from_iter(self.body.around(*id))).collect::<Vec<_>>());
        let parent = optional(around.first().and_then(|&outer| frame.row(outer)));
        around.reverse();
        let role = match body.schedule(*id).gang.filter(|_| frame.scope.is_none()) {
            Some(dimension) => {
                let (dimension, class) = (number(dimension), number(body.first_alike(*id)));
                code!(Gangs { dimension: #dimension, class: #class })
            }
            None if body.schedule(*id).levels != 0 && !self.plan.lone.contains(&body.loops[*id].head) => code!(Lanes),
            None => code!(Sequential),
        };
        let bounds = match counting {
            Counting::Uncounted => code!(Uncounted),
            Counting::Nest(level) => {
                let level = number(*level);
                code!(Nest(#level))
            }
            Counting::Wide => {
                let [low, high] = [-WIDE, WIDE].map(literal);
                code!(Among { low: #low, high: #high, gap: Literal(1), origin: &[] })
            }
            Counting::All => {
                let [low, high] = self.ends(&Sym::Counter(*id), values);
                code!(All { low: #low, high: #high })
            }
            Counting::Some { values: all, gap, origin } => {
                let [low, high] = self.ends(all, values);
                let (gap, origin) = (self.value(gap, "low", true, values), self.strides(origin, &around, values));
                code!(Among { low: #low, high: #high, gap: #gap, origin: #origin })
            }
        };
        code!(repeat(#parent, #role, #bounds))
    }

    /// The item `__Guess_N`, and the expression that makes its claims.
    pub(super) fn guess(&mut self, index: usize) -> (TokenStream, TokenStream) {
        let (body, plan, frame) = (self.body, self.plan, &self.plan.frames[index]);
        let mut values = Values(frame.scope.map_or(When::Launch, When::Entry), Vec::new());
        let loops: Vec<_> = frame.loops.iter().map(|row| self.loop_row(frame, row, &mut values)).collect();
        let arrays = frame.arrays.iter().map(|array| {
            let (variable, group) = (number(array.variable), array.group.map(|group| &plan.groups[group]));
            let style = match group {
                None => code!(Free),
                Some(group) if group.is_loose => code!(Loose),
                Some(group) if group.access == Access::Loaded => code!(Copied),
                Some(_) => code!(Lent),
            };
            let inspected = group.is_some_and(|group| group.inspection.is_some());
            code!(array(#variable, #style, #inspected))
        });
        let mut accesses = Vec::new();
        for claim in &frame.claims {
            let around: Vec<LoopId> = frame.among(&claim.loops).collect();
            let subscripts: Vec<_> =
                claim.subscripts.iter().map(|it| self.subscript(it, &around, &mut values)).collect();
            let (within, basis) = (optional(around.last().and_then(|&id| frame.row(id))), format!("{:?}", claim.basis));
            let (array, field, basis) =
                (number(claim.array), number(claim.field), Ident::new(&basis, Span::mixed_site()));
            let verb = if claim.writes { code!(write) } else { code!(read) };
            accesses.push(code!(#verb([#array, #field], #within, #basis, &[#(#subscripts),*])));
        }
        let head = frame.scope.or(body.loops.first().filter(|first| first.on_host).map(|_| 0));
        let runs: Vec<_> = head.into_iter().flat_map(|head| body.nest(head)).map(|id| self.run(id)).collect();
        let gangs = if frame.scope.is_some() || plan.one_gang { Vec::new() } else { body.dimensions() };
        let [nest, count, dimensions] = [runs.len(), values.1.len(), gangs.iter().map(|it| 1 << it).sum()].map(number);
        let (values, library, own) =
            (values.1, code!(__acc::kernels::claim), quote::format_ident!("__Guess{index}", span = Span::mixed_site()));
        let (name, declaration) =
            if frame.scope.is_some() { (code!(#own), code!(struct #own;)) } else { (code!(__Construct), code!()) };
        let item = code! {
            #declaration
            impl #library::Guessed for #name {
                const GUESS: &#library::Guess = {
                    use #library::words::*;
                    &guess([#nest, #count, #dimensions], &[#(#loops),*], &[#(#arrays),*], &[#(#accesses),*])
                };
            }
        };
        (item, code!(__compute::Claims::<#name, { #name::GUESS.slots() }>::new([#(#runs),*], [#(#values),*])))
    }

    /// The counters of a loop whose space has been built.
    fn run(&self, id: LoopId) -> TokenStream {
        let counting = hidden("counting", id);
        if self.body.loops[id].counter.is_some() { code!(#counting.run()) } else { code!([0, 0, 1]) }
    }

    /// Starts the cursor of a frame, whose claims the kernel has under their own name.
    pub(super) fn open_frame(&self, index: usize, is_fast: TokenStream) -> TokenStream {
        let (root, claims) = (cursor(index, None), hidden("claims", index));
        let doubt = self.has_doubt(index).then(|| code!(let __doubt = __acc::kernels::claim::Doubt::default();));
        let deferring = doubt.as_ref().map(|_| code!(.deferring(&__doubt)));
        code!(#doubt let #root = unsafe { #claims.cursor(#is_fast) #deferring };)
    }

    /// Whether an index may have an inspector's formula.
    pub(super) fn has_doubt(&self, index: usize) -> bool {
        let frame = &self.plan.frames[index];
        let is_inspected =
            |array: usize| frame.arrays[array].group.is_some_and(|it| self.plan.groups[it].inspection.is_some());
        frame.claims.iter().any(|claim| is_inspected(claim.array))
    }

    /// Checks the claims of the frame that starts at a worker or vector loop. It follows the views of its arrays.
    pub(super) fn enter_frame(&mut self, head: LoopId) -> Option<TokenStream> {
        let (index, frame) = self.frame_at(Some(head))?;
        let ((item, make), claims, together) = (self.guess(index), hidden("claims", index), hidden("together", index));
        let numbers = frame.arrays.iter().map(|array| {
            let view = self.view(array.variable);
            let is_loaded = array.group.is_some_and(|group| self.plan.groups[group].access == Access::Loaded);
            if is_loaded { code!(#view.acc_has_numbers()) } else { code!(false) }
        });
        let (open, may_share) = (self.open_frame(index, code!(false)), !self.plan.lone.contains(&head));
        let views = frame.arrays.iter().map(|array| self.view(array.variable));
        Some(code! {
            #item
            let __make = || #make;
            let (__numbers, __may_share) = ([#(#numbers),*], #may_share #(&& #views.acc_has_formulas())*);
            let (#claims, #together) = unsafe { __acc::kernels::claim::Claims::at_entry(__make, &__numbers, __may_share) };
            #open
        })
    }

    /// What must hold for the threads of a gang to share a parallel loop.
    pub(super) fn together(&self, head: LoopId) -> Vec<TokenStream> {
        let frames = self.plan.frames.iter().enumerate().filter(|(_, frame)| frame.row(head).is_some());
        let holds = frames.filter_map(|(index, frame)| match frame.scope {
            Some(_) => Some(hidden("together", index).into_token_stream()),
            None => {
                let is_inspected = |group: usize| self.plan.groups[group].inspection.is_some();
                let (root, is_inner) = (cursor(index, None), self.body.schedule(head).gang.is_none());
                (is_inner && frame.arrays.iter().filter_map(|it| it.group).any(is_inspected))
                    .then(|| code!(#root.allows_lanes()))
            }
        });
        let lone = self.plan.lone.contains(&head).then(|| code!(false));
        holds.chain(lone).filter(|_| self.body.is_parallel(head)).collect()
    }

    /// For each frame that has a row for the loop: its cursors outside and inside it, the row, and what it counts.
    pub(super) fn rows(&self, id: LoopId) -> impl Iterator<Item = (Ident, Ident, Literal, &'a Counting)> + use<'a> {
        let body = self.body;
        self.plan.frames.iter().enumerate().filter_map(move |(index, frame)| {
            let (row, outer) = (frame.row(id)?, body.around(id).find_map(|outer| frame.row(outer)));
            Some((cursor(index, outer), cursor(index, Some(row)), number(row), &frame.loops[row].1))
        })
    }

    /// What stands before a scheduled loop, and what starts an iteration whose counter is `counter`.
    ///
    /// The loops of a nest are checked together, before any has an iteration, so each from outside them all.
    pub(super) fn spread(&self, id: LoopId, counter: &TokenStream) -> [TokenStream; 2] {
        let (mut before, mut each) = (TokenStream::new(), TokenStream::new());
        for (outer, inner, row, counting) in self.rows(id) {
            let counter = if matches!(counting, Counting::Uncounted) { code!(0) } else { counter.clone() };
            let (run, admitted) = (self.run(id), format_ident!("{inner}_admitted", span = Span::mixed_site()));
            let outer = if matches!(counting, Counting::Uncounted | Counting::Nest(_)) {
                outer.into_token_stream()
            } else if self.body.loops[id].head == id {
                before.extend(code!(let #admitted = #outer.admit::<#row>(#run);));
                admitted.into_token_stream()
            } else {
                before.extend(code!(let #admitted = #run;));
                code!(#outer.admit::<#row>(#admitted))
            };
            each.extend(code!(let #inner = unsafe { #outer.spread::<#row>(#counter) };));
        }
        [before, each]
    }

    /// The permit of a use, if it has a claim.
    pub(super) fn permit(&self, id: UseId) -> Option<TokenStream> {
        let (index, claim) = self.plan.treatments[id].claim?;
        let frame = &self.plan.frames[index];
        let row = frame.among(&frame.claims[claim].loops).last().and_then(|id| frame.row(id));
        let (cursor, claim) = (cursor(index, row), number(claim));
        Some(code!(#cursor.permit::<#claim>()))
    }
}
