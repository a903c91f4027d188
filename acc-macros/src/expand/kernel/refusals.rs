//! Code that is there only for rustc to find a misuse in it, which `acc_kernels::refusal` then words.

use proc_macro2::{Span, TokenStream};
use quote::quote_spanned;
use syn::ExprForLoop;
use syn::spanned::Spanned;

use super::fragments::{receiver, shape};
use super::{Emitter, code};
use crate::analyse::{Access, Clauses};
use crate::ir::body::{Body, Mode, UseId};
use crate::resolve::scope::{Binding, Origin};
use crate::tokens::near;

impl Emitter<'_> {
    /// Whether a method or a callee might change the use's variable, and must not.
    pub(super) fn is_frozen(&self, id: UseId) -> bool {
        let found = &self.body.uses[id];
        let is_foreign = |own: &[syn::Member]| found.field.as_ref().is_none_or(|field| !own.contains(field));
        // Other iterations read some of its fields, and a method may take `&mut self` whatever its name.
        let is_whole_element = found.mode != Mode::Length && found.field.is_none() && self.own_fields(id).is_some();
        is_whole_element
            || found.mode == Mode::Maybe
                && (matches!(self.access(id), Some(Access::ReadOnly | Access::Relaxed | Access::Loaded))
                    || (self.access(id) == Some(Access::Disjoint) && !self.plan.treatments[id].writes)
                    || self.own_fields(id).is_some_and(is_foreign))
    }

    /// The `place` of such a use, which nothing can borrow mutably.
    pub(super) fn unchanging(&self, id: UseId, place: TokenStream, span: Span) -> TokenStream {
        self.refusing(id, quote_spanned!(near(span)=> unchanging), place, span)
    }

    /// The same for a `&mut` that is passed to a function.
    pub(super) fn unchanging_loan(&self, id: UseId, place: TokenStream, span: Span) -> TokenStream {
        self.refusing(id, quote_spanned!(near(span)=> unchanging_loan), place, span)
    }

    fn refusing(&self, id: UseId, function: TokenStream, place: TokenStream, span: Span) -> TokenStream {
        let variable = &self.body.variables[self.body.uses[id].variable];
        let why = if Clauses(self.body, self.context).say_readonly(variable) {
            code!(Readonly)
        } else if variable.binding.writable {
            code!(Race)
        } else {
            code!(Immutable)
        };
        quote_spanned!(near(span)=> (**__acc::kernels::refusal::#function(&#place, __acc::kernels::refusal::#why, 0)))
    }
}

/// Asks whether the variables of a construct that has other errors could go to a device.
pub fn probes(body: &Body) -> TokenStream {
    let probes = body.variables.iter().enumerate().filter_map(|(id, variable)| {
        let Binding { origin, declared, borrows, .. } = &variable.binding;
        let is_sound =
            *origin == Origin::Outside && !declared.is_unset && !declared.holds_reference && borrows.is_none();
        let (_, found) = body.uses_of(id).next().filter(|_| is_sound)?;
        Some(shape(&receiver(&variable.path), found.tokens.span()))
    });
    let imports = super::imports();
    code!(if false { #imports #(let _ = #probes;)* })
}

/// A closure's `body`, which holds a macro at `span`. Its `return` would leave just the closure, and so is an error.
pub fn without_return(body: TokenStream, span: Span) -> TokenStream {
    let finished = quote_spanned!(near(span)=> __acc::kernels::refusal::finished(0));
    code!(__acc::kernels::refusal::to_the_end(#[inline(always)] || { if true { #body } #finished });)
}

/// The body of a loop that became a closure, and holds a macro at `span`. Of its jumps only `continue` is allowed.
pub fn without_break(found: &ExprForLoop, span: Span) -> TokenStream {
    let (label, block) = (&found.label, &found.body);
    let unbroken = quote_spanned!(near(span)=> __acc::kernels::refusal::unbroken(0));
    code! {
        let mut __is_first = true;
        #[allow(clippy::never_loop)]
        let _ = #label loop {
            if ::core::mem::replace(&mut __is_first, false) #block
            break #unbroken;
        };
    }
}
