//! Indices with several parts, as in `a[[i, j]]`. `acc_kernels::view::Axes` turns them into flat ones.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote_spanned};

use super::integers::When;
use super::{Emitter, code, hidden};
use crate::ir::body::{Subscript, Use};

impl Emitter<'_> {
    /// For each variable with such an index: the argument that holds its axes, and the statement that finds them.
    pub(super) fn axes(&self) -> impl Iterator<Item = (Ident, TokenStream)> {
        let body = self.body;
        body.variables.iter().enumerate().filter_map(move |(id, variable)| {
            body.uses_of(id).find(|(_, found)| found.axes.is_some() && !body.subscripts(found).is_empty())?;
            let (axes, path) = (hidden("axes", id), &variable.path);
            Some((axes.clone(), code!(let #axes = (&&__acc::runtime::compute::AxesOf(&#path)).acc_axes();)))
        })
    }

    /// The elements that the first index of a use reaches. All its parts are integers that the macro understands.
    pub(super) fn reach(&mut self, found: &Use, when: When) -> TokenStream {
        let parts = found.first_index().unwrap_or_default();
        let intervals: Vec<_> = parts.into_iter().map(|part| self.interval(part, when, true)).collect();
        let axes = hidden("axes", found.variable);
        if found.axes.is_some() { code!(#axes.reach(&[#(#intervals),*])) } else { code!(#(#intervals)*) }
    }

    /// The first index of a use, with twins in place of the parts that have one, if it has parts.
    pub(super) fn twin_parts(&mut self, found: &Use, index: &syn::Expr) -> Option<TokenStream> {
        let axes = found.axes.as_ref()?;
        let part = |(number, part): (usize, &Subscript)| match part {
            Subscript::Element(sym) if self.has_twin(sym) => (code!(_), self.twin(sym)),
            _ => (hidden("part", number).into_token_stream(), hidden("part", number).into_token_stream()),
        };
        let (patterns, values): (Vec<_>, Vec<_>) = axes.parts.iter().enumerate().map(part).unzip();
        let list = |parts: Vec<TokenStream>| if axes.is_tuple { code!((#(#parts,)*)) } else { code!([#(#parts),*]) };
        let (pattern, value) = (list(patterns), list(values));
        Some(code!({ let #pattern = #index; #value }))
    }

    /// The `At` of a use's first index as a flat one.
    pub(super) fn flattened(found: &Use, at: TokenStream, span: Span) -> TokenStream {
        let mut axes = hidden("axes", found.variable);
        axes.set_span(span);
        if found.axes.is_some() { quote_spanned!(span=> #axes.at(#at)) } else { at }
    }
}
