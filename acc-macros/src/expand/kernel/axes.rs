//! Indices with several parts, as in `a[[i, j]]`. `acc_kernels::view::Axes` turns them into flat ones.

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote_spanned;

use super::{Emitter, code, hidden};
use crate::ir::body::Use;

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

    /// The `At` of a use's first index as a flat one.
    pub(super) fn flattened(found: &Use, at: TokenStream, span: Span) -> TokenStream {
        let mut axes = hidden("axes", found.variable);
        axes.set_span(span);
        if found.axes.is_some() { quote_spanned!(span=> #axes.at(#at)) } else { at }
    }
}
