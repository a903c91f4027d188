//! Turns a [`Sym`] into code twice: as the interval that a check measures, and as the twin that a use computes.
//!
//! A twin is the user's index made of hygienic copies of its terms. The use takes the twin's value, so what was
//! proved holds even if a name in the body means something other than the macro thought.

use proc_macro2::{Ident, Literal, Span, TokenStream};

use super::{Emitter, code, ends, hidden, standing_for};
use crate::analyse::{Condition, Polynomial, Term};
use crate::ir::body::LoopId;
use crate::ir::header::Source;
use crate::resolve::sym::{Op, Sym};
use crate::syntax::peel;

/// Where an interval is measured.
#[derive(Clone, Copy, PartialEq)]
pub enum When {
    Launch,
    /// In the kernel, before the loop that this one heads.
    Entry(LoopId),
}

/// The value of an expression made of plain literals.
fn folded(sym: &Sym) -> Option<i64> {
    Polynomial::of(sym)?
        .literal()
        .filter(|_| sym.nodes().iter().all(|node| matches!(node, Sym::Literal(_) | Sym::Binary(..))))
}

impl Emitter<'_> {
    pub(super) fn has_twin(&self, sym: &Sym) -> bool {
        let is_missing = |node: &Sym| matches!(node, Sym::Local { .. }) && !self.twins.at_entry.contains(node);
        self.facts().is_stable(sym) && !sym.any(is_missing)
    }

    /// Gives twins to the terms of the conditions that a loop checks when it starts. Returns their declarations.
    pub(super) fn twin_locals(&mut self, head: LoopId) -> TokenStream {
        let (body, depth) = (self.body, self.body.around(head).count());
        let conditions = self.plan.conditions.iter().filter(|it| !it.at_launch && body.loops[it.of].head == head);
        let mut left: Vec<&Sym> = conditions.flat_map(Condition::values).flat_map(Sym::nodes).collect();
        let mut declarations = TokenStream::new();
        while let Some(node) = left.pop() {
            match *node {
                _ if self.twins.at_entry.contains(node) => continue,
                Sym::Local { id, ref ident, depth: at } if at <= depth => {
                    let name = hidden("local", id);
                    declarations.extend(code!(let #name = &#ident;));
                }
                Sym::Counter(id) if body.loops[id].head > head => {
                    let bounds = body.loops[id].counter.iter().flat_map(|counter| &counter.bounds);
                    left.extend(bounds.flat_map(|(start, end, _)| [start, end]).flat_map(Sym::nodes));
                }
                _ => continue,
            }
            self.twins.at_entry.push(node.clone());
        }
        declarations
    }

    pub(super) fn twin(&mut self, sym: &Sym) -> TokenStream {
        if let Some(value) = folded(sym) {
            let value = Literal::i64_unsuffixed(value);
            return code!((#value));
        }
        match sym {
            Sym::Counter(id) => {
                self.twins.counters.insert(*id);
                let name = hidden("counter", *id);
                code!(#name)
            }
            Sym::Value(id) | Sym::Length(id) => {
                self.twins.variables.insert(*id);
                let name = hidden("twin", *id);
                if matches!(sym, Sym::Value(_)) { code!((*#name)) } else { code!(#name.len()) }
            }
            Sym::Constant(path) => {
                let known = self.twins.constants.iter().position(|known| known == path);
                let name = hidden("constant", known.unwrap_or(self.twins.constants.len()));
                self.twins.constants.extend(known.is_none().then(|| path.clone()));
                code!(#name)
            }
            Sym::Local { id, .. } if self.twins.at_entry.contains(sym) => {
                let name = hidden("local", *id);
                code!((*#name))
            }
            Sym::Local { ident, .. } => code!(#ident),
            Sym::Cast(inner, name) => {
                let (inner, name) = (self.twin(inner), Ident::new(name, Span::mixed_site()));
                code!((#inner as ::core::primitive::#name))
            }
            Sym::Binary(op, left, right) => {
                // At the user's tokens, an error in the types is the one that rustc has reported for those.
                if let Some((_, written)) = self.body.spellings.iter().find(|(known, _)| known == sym) {
                    let (left, right) = (self.twin_of(left, &written.left), self.twin_of(right, &written.right));
                    let (left, right) = (standing_for(&left, &written.left), standing_for(&right, &written.right));
                    let op = written.op;
                    return code!((#left #op #right));
                }
                let (left, right) = (self.twin(left), self.twin(right));
                match op {
                    Op::Add => code!((#left + #right)),
                    Op::Sub => code!((#left - #right)),
                    Op::Mul => code!((#left * #right)),
                    Op::Div => code!((#left / #right)),
                    Op::Rem => code!((#left % #right)),
                    Op::Min => code!(#left.min(#right)),
                    Op::Max => code!(#left.max(#right)),
                }
            }
            Sym::Literal(_) | Sym::Itself | Sym::Below(_) => unreachable!("no index that a user wrote has these"),
        }
    }

    /// The twin of what the user has `written`. A negative number is no `usize`, and rustc is to say so there.
    pub(super) fn twin_of(&mut self, sym: &Sym, written: &syn::Expr) -> TokenStream {
        let Some(value) = folded(sym).filter(|value| *value < 0) else { return self.twin(sym) };
        let ([first, last], mut size) = (ends(peel(written)), Literal::u64_unsuffixed(value.unsigned_abs()));
        size.set_span(last);
        quote::quote_spanned!(first=> -#size)
    }

    pub(super) fn twin_constants(&self) -> TokenStream {
        let names = (0..self.twins.constants.len()).map(|number| hidden("constant", number));
        let paths = &self.twins.constants;
        code!(#(let #names = #paths;)*)
    }

    /// The values of `sym`. In an index, outside any cast, every literal is a `usize`.
    pub(super) fn interval(&mut self, sym: &Sym, when: When, in_index: bool) -> TokenStream {
        let interval = code!(__acc::kernels::interval::Interval);
        let leaf = |value: TokenStream| code!((&__acc::kernels::interval::Leaf(&#value)).interval());
        match sym {
            Sym::Literal(value) if in_index => code!(#interval::literal(#value).typed::<::core::primitive::usize>()),
            Sym::Literal(value) => code!(#interval::literal(#value)),
            Sym::Counter(id) => self.counter_interval(*id, when, in_index),
            Sym::Value(id) | Sym::Length(id) if when == When::Launch => {
                let data = hidden("data", *id);
                if matches!(sym, Sym::Value(_)) { code!(#data.value()) } else { code!(#data.length()) }
            }
            Sym::Constant(path) if when == When::Launch => leaf(code!(#path)),
            Sym::Length(id) => {
                self.twins.variables.insert(*id);
                let twin = hidden("twin", *id);
                code!(#twin.acc_length())
            }
            Sym::Value(_) | Sym::Constant(_) | Sym::Local { .. } | Sym::Itself => leaf(self.twin(sym)),
            Sym::Cast(inner, name) => {
                let name = Ident::new(name, Span::mixed_site());
                match folded(inner) {
                    Some(value) if matches!(**inner, Sym::Literal(_)) => {
                        code!(#interval::literal(#value).typed::<::core::primitive::#name>())
                    }
                    _ => {
                        let inner = self.interval(inner, when, false);
                        code!(#inner.cast::<::core::primitive::#name>())
                    }
                }
            }
            Sym::Below(extent) => {
                let extent = self.interval(extent, when, in_index);
                code!(#extent.below())
            }
            Sym::Binary(op, left, right) => {
                let (left, right) = (self.interval(left, when, in_index), self.interval(right, when, in_index));
                let method = ["plus", "minus", "times", "over", "modulo", "least", "greatest"][*op as usize];
                let method = Ident::new(method, Span::mixed_site());
                code!(#left.#method(#right))
            }
        }
    }

    /// Whether the space of a loop exists where the check is made.
    fn has_space(&self, id: LoopId, when: When) -> bool {
        match when {
            When::Launch => self.body.loops[id].on_host,
            When::Entry(head) => self.body.loops[id].head == head && !self.body.loops[id].on_host,
        }
    }

    fn counter_interval(&mut self, id: LoopId, when: When, in_index: bool) -> TokenStream {
        let interval = code!(__acc::kernels::interval::Interval);
        if self.has_space(id, when) {
            let space = hidden("counting", id);
            return if self.is_scheduled(id) { code!(#space.values()) } else { code!(#space) };
        }
        if matches!(when, When::Entry(head) if self.body.around(head).any(|outer| outer == id)) {
            let counter = self.twin(&Sym::Counter(id));
            return code!((&__acc::kernels::interval::Leaf(&#counter)).interval());
        }
        let bounds = self.body.loops[id].counter.as_ref().and_then(|counter| counter.bounds.clone());
        let Some((start, end, inclusive)) = bounds else { return code!(#interval::UNKNOWN) };
        if when == When::Launch {
            self.twins.counters.insert(id);
        }
        if let (Some(start), Some(end), false) = (folded(&start), folded(&end), in_index) {
            return code!(#interval::literals(#start, #end, #inclusive));
        }
        let (start, end) = (self.interval(&start, when, in_index), self.interval(&end, when, in_index));
        code!(#start.up_to(#end, #inclusive))
    }

    fn gap(&mut self, id: LoopId, when: When) -> TokenStream {
        let step = self.body.loops[id].counter.as_ref().and_then(|counter| counter.step.clone());
        if self.has_space(id, when) {
            let space = hidden("counting", id);
            return code!(#space.gap());
        }
        let found = &self.body.loops[id];
        let is_sure = !found.follows_macro || found.source.as_ref().is_some_and(Source::has_one_step_at_most);
        let step = step.filter(|step| self.facts().is_measurable(step) && when == When::Launch && is_sure);
        self.interval(&step.unwrap_or(Sym::Literal(1)), when, true)
    }

    /// An expression that is true if the condition holds.
    pub(super) fn check(&mut self, condition: &Condition, when: When) -> TokenStream {
        let in_index = !condition.known.iter().any(|sym| sym.any(|node| matches!(node, Sym::Cast(..))));
        let known: Vec<_> = condition.known.iter().map(|sym| self.interval(sym, when, in_index)).collect();
        let mut terms = Vec::new();
        for (position, Term { factor, values }) in condition.terms.iter().enumerate() {
            let factor = self.interval(factor, when, in_index);
            let values: Vec<_> = values.iter().map(|value| self.interval(value, when, in_index)).collect();
            let gap =
                if position == 0 { self.gap(condition.of, when) } else { self.interval(&Sym::Literal(1), when, true) };
            let (first, others) = values.split_first().expect("a term comes from a use");
            terms.push(
                code!(__acc::kernels::interval::Term { factor: #factor, values: #first #(.hull(#others))*, gap: #gap }),
            );
        }
        let apart = (!terms.is_empty()).then(|| code!(& __acc::kernels::interval::tells_apart([#(#terms),*])));
        code!((true #(& #known.is_known())* #apart))
    }
}
