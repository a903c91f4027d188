//! Turns a [`Sym`] into code twice: as the interval of its values, and as its twin.
//!
//! A twin is made of hygienic copies of the terms, so it has the same value in every thread even if a name in the body
//! means something other than the macro thought. The headers of gang loops and the ranges of `cache` need that.

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::quote_spanned;
use syn::spanned::Spanned;

use super::fragments::{receiver, shape};
use super::{Emitter, code, hidden};
use crate::analyse::Polynomial;
use crate::ir::body::{LoopId, Role};
use crate::resolve::sym::{Op, Sym};
use crate::tokens::near;

/// Where an interval is measured.
#[derive(Clone, Copy, PartialEq)]
pub enum When {
    Launch,
    /// In the kernel, before the loop that this one heads.
    Entry(LoopId),
}

/// The value of an expression made of plain literals.
pub fn folded(sym: &Sym) -> Option<i64> {
    Polynomial::of(sym)?
        .literal()
        .filter(|_| sym.nodes().iter().all(|node| matches!(node, Sym::Literal(_) | Sym::Binary(..))))
}

impl Emitter<'_> {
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
            Sym::Local { ident, .. } => code!(#ident),
            Sym::Cast(inner, name) => {
                let (inner, name) = (self.twin(inner), Ident::new(name, Span::mixed_site()));
                code!((#inner as ::core::primitive::#name))
            }
            Sym::Binary(op, left, right) => {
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
            Sym::Literal(_) | Sym::Itself | Sym::Below(_) | Sym::Stride(..) => unreachable!("no user wrote these"),
        }
    }

    pub(super) fn twin_constants(&self) -> TokenStream {
        let names = (0..self.twins.constants.len()).map(|number| hidden("constant", number));
        let paths = &self.twins.constants;
        code!(#(let #names = #paths;)*)
    }

    /// Measures the variables that the launch's intervals are made of, before any is lent.
    pub(super) fn terms(&self) -> TokenStream {
        let term = |&(id, is_length): &(usize, bool)| {
            let (variable, name) = (&self.body.variables[id], hidden(if is_length { "length" } else { "value" }, id));
            let span = self.body.uses_of(id).next().map_or(variable.root().span(), |(_, found)| found.tokens.span());
            let (path, text) = (receiver(&variable.path), &variable.text);
            let is_current = !is_length && matches!(variable.role, Role::Captured) && self.is_on_device(id);
            let (shape, settled) = (shape(&path, span), is_current.then(|| code!(.settled(&__region))));
            let measure = if is_length { code!(length) } else { code!(value) };
            quote_spanned!(near(span)=> let #name = __compute::input(#text, #shape, &#path) #settled.#measure();)
        };
        self.twins.terms.iter().map(term).collect()
    }

    /// The values of `sym`. In an index, outside any cast, every literal is a `usize`.
    pub(super) fn interval(&mut self, sym: &Sym, when: When, in_index: bool) -> TokenStream {
        let interval = code!(__compute::Interval);
        let leaf = |value: TokenStream| code!((&__acc::kernels::interval::Leaf(&#value)).interval());
        match sym {
            Sym::Literal(value) if in_index => code!(#interval::literal(#value).typed::<::core::primitive::usize>()),
            Sym::Literal(value) => code!(#interval::literal(#value)),
            Sym::Counter(id) => self.counter_interval(*id, when, in_index),
            Sym::Value(id) | Sym::Length(id) if when == When::Launch => {
                let is_length = matches!(sym, Sym::Length(_));
                self.twins.terms.insert((*id, is_length));
                let name = hidden(if is_length { "length" } else { "value" }, *id);
                code!(#name)
            }
            Sym::Stride(id, axis) => {
                let axes = hidden("axes", *id);
                code!(#axes.stride(#axis))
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
                        code!(#interval::literal(#value).typed::<#name>())
                    }
                    _ => {
                        let inner = self.interval(inner, when, false);
                        code!(#inner.cast::<#name>())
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

    fn counter_interval(&mut self, id: LoopId, when: When, in_index: bool) -> TokenStream {
        let (interval, found) = (code!(__compute::Interval), &self.body.loops[id]);
        if when == When::Entry(found.head) && !found.on_host || when == When::Launch && found.on_host {
            let space = hidden("counting", id);
            return code!(#space.values());
        }
        if matches!(when, When::Entry(head) if self.body.around(head).any(|outer| outer == id)) {
            let counter = self.twin(&Sym::Counter(id));
            return code!((&__acc::kernels::interval::Leaf(&#counter)).interval());
        }
        let Some((start, end, inclusive)) = found.counter.as_ref().and_then(|counter| counter.bounds.as_ref()) else {
            return code!(#interval::UNKNOWN);
        };
        if let (Some(start), Some(end), false) = (folded(start), folded(end), in_index) {
            return code!(#interval::literals(#start, #end, #inclusive));
        }
        let (start, end) = (self.interval(start, when, in_index), self.interval(end, when, in_index));
        code!(#start.up_to(#end, #inclusive))
    }
}
