//! Array reductions that the GPU may do in place, with atomic updates. `acc_kernels::view::scatter` says when.

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote_spanned;
use syn::Expr;

use super::{Emitter, code, hidden};
use crate::analyse::Access;
use crate::ir::body::{Mode, Role, Subscript, Use, UseId, VariableId};
use crate::syntax::ReductionOp;
use crate::tokens::near;

impl Emitter<'_> {
    /// The operator of a variable that the construct reduces, if the body only updates single elements with it.
    pub(super) fn scattered(&self, id: VariableId) -> Option<ReductionOp> {
        use ReductionOp::{Add, BitAnd, BitOr, BitXor};
        let body = self.body;
        let Role::Total(op @ (Add | BitAnd | BitOr | BitXor), _) = body.variables[id].role else { return None };
        let uses: Vec<&Use> = body.uses_of(id).map(|(_, found)| found).filter(|it| it.mode != Mode::Length).collect();
        let is_element =
            |found: &&&Use| matches!(body.subscripts(found), [Subscript::Element(_) | Subscript::OtherElement]);
        let elements = uses.iter().filter(is_element).count();
        // Each parallel loop that reduces the variable counts as one update of the whole.
        let reduces = |&at: &usize| body.is_parallel(at) && body.loops[at].reductions.iter().any(|r| r.1 == id);
        let is_private = body.loops.iter().any(|found| found.privates.iter().any(|private| private.0 == id));
        let only_updates = uses.iter().all(|found| found.mode == Mode::Update(Some(op)))
            && uses.len() == elements + (0..body.loops.len()).filter(reduces).count();
        // Lanes that do not reduce the variable use the copy of their worker or gang, so it must have one.
        let uses_a_copy = body.uses_of(id).any(|(at, _)| self.access(at).is_some_and(|it| it != Access::Exclusive));
        let is_unseen = body.has_opaque_macro || body.unsure_names.contains(body.variables[id].root());
        (elements != 0 && only_updates && !is_private && !uses_a_copy && !is_unseen).then_some(op)
    }

    /// Keeps the construct's own view, which inner loops hide behind those of their threads.
    pub(super) fn open_scattered(&self, id: VariableId) -> TokenStream {
        let (whole, view) = (hidden("whole", id), self.view(id));
        code!(let #whole = unsafe { #view.alias::<__acc::kernels::view::Exclusive>() };)
    }

    /// The element that a use updates.
    pub(super) fn slot(&mut self, id: UseId, view: Ident, index: &Expr, op: ReductionOp) -> TokenStream {
        let (whole, at) = (hidden("whole", self.body.uses[id].variable), self.at(id, 0, index));
        let op = Ident::new(&format!("{op:?}"), Span::mixed_site());
        let located = near(view.span());
        let method = Ident::new("acc_slot", view.span());
        quote_spanned!(located=> (*#view.#method(&#whole, #at, __acc::kernels::operator::#op)))
    }
}
