//! What makes an inner loop fast on the host: reducing into a copy per lane.

use proc_macro2::TokenStream;
use syn::Expr;

use super::Emitter;
use super::fragments::reduced_view;
use crate::analyse::Form;
use crate::ir::body::{LoopId, Mode, Role, Subscript, Use, VariableId};
use crate::ir::header::Source;
use crate::resolve::scope::Origin;
use crate::resolve::sym::Sym;
use crate::syntax::{Name, ReductionOp};

impl<'a> Emitter<'a> {
    pub(super) fn uses_in(&self, id: LoopId) -> impl Iterator<Item = (usize, &'a Use)> + Clone + use<'a> {
        self.body.uses.iter().enumerate().filter(move |(_, found)| found.loops.contains(&id))
    }

    /// Whether a use has an index that data gives, as in `x[columns[k]]`, so that it keeps its check.
    pub(super) fn looks_up(&self, (id, found): (usize, &Use)) -> bool {
        let treatment = &self.plan.treatments[id];
        let from_data = match self.body.subscripts(found).first() {
            Some(Subscript::Element(index)) => index.any(|node| matches!(node, Sym::Local { .. })),
            other => matches!(other, Some(Subscript::OtherElement)),
        };
        from_data && treatment.form == Form::View && !matches!(self.body.variables[found.variable].role, Role::Local)
    }

    /// Whether a schedule runs the loop, as a closure.
    pub(super) fn is_scheduled(&self, id: LoopId) -> bool {
        self.body.is_parallel(id) || !self.outer_reductions(id).is_empty()
    }

    /// The variables that a parallel loop around the plain loop `id` reduces, and that `id` can keep per lane.
    ///
    /// Its iterations stay in order. Only the reduction is regrouped, which lets LLVM vectorise the loop.
    fn outer_reductions(&self, id: LoopId) -> Vec<(ReductionOp, VariableId)> {
        let (body, found) = (self.body, &self.body.loops[id]);
        let Some(outer) = body.around(id).find(|&outer| body.is_parallel(outer)) else { return Vec::new() };
        let depth = body.around(id).count();
        // A closure cannot give a variable its first value.
        let assigns_local = self.uses_in(id).any(|(_, found)| {
            let variable = &body.variables[found.variable];
            let earlier = matches!(variable.binding.origin, Origin::Inside(at) if at <= depth);
            found.mode == Mode::Assign && matches!(variable.role, Role::Local) && earlier && found.subscripts.is_empty()
        });
        let rebinds =
            body.around(id).take_while(|&at| at != outer).chain([id]).any(|at| !body.loops[at].privates.is_empty());
        let leaves = body.jumps.iter().any(|jump| jump.leaves.contains(&id)) || body.hidden_jump(id).is_some();
        let alone = found.head == id && body.is_innermost(id) && !body.has_clause(id, Name::Tile);
        if assigns_local || rebinds || leaves || !alone || found.ordered || !self.counts_far(id) {
            return Vec::new();
        }
        let updated = |variable: &VariableId| {
            let mut uses = self.uses_in(id).filter(|(_, found)| found.variable == *variable);
            uses.clone().all(|(_, found)| found.subscripts.is_empty()) && uses.any(|(_, found)| found.mode.writes())
        };
        let reductions = body.loops[body.loops[outer].head].reductions.iter();
        reductions.map(|(op, variable, _)| (*op, *variable)).filter(|(_, variable)| updated(variable)).collect()
    }

    /// Whether the loop runs over a range that is sure to be of integers, and is not known to be short.
    fn counts_far(&self, id: LoopId) -> bool {
        let found = &self.body.loops[id];
        let Some(Source::Range { range: syn::ExprRange { start: Some(start), end: Some(end), .. }, .. }) =
            &found.source
        else {
            return false;
        };
        let is_number = |bound: &Expr| match crate::syntax::peel(bound) {
            Expr::Lit(literal) => matches!(literal.lit, syn::Lit::Int(_)),
            other => matches!(other, Expr::Binary(_)),
        };
        let is_index = |(_, found): (_, &Use)| {
            let uncast = |index: &Sym| index.mentions(id) && !index.any(|node| matches!(node, Sym::Cast(..)));
            matches!(found.along_axes().last(), Some(Subscript::Element(index)) if uncast(index))
        };
        (is_number(start) || is_number(end) || self.uses_in(id).any(is_index)) && !self.is_short(id)
    }

    /// Whether the loop's bounds are literals so close that LLVM unrolls it.
    fn is_short(&self, id: LoopId) -> bool {
        let bounds = self.body.loops[id].counter.as_ref().and_then(|counter| counter.bounds.as_ref());
        matches!(bounds, Some((Sym::Literal(start), Sym::Literal(end), _)) if end.saturating_sub(*start) <= 16)
    }

    /// The accumulators of a plain loop, and the names of their views.
    pub(super) fn outer_accumulators(&self, id: LoopId) -> (Vec<TokenStream>, Vec<syn::Ident>) {
        let accumulator = |(op, variable): (ReductionOp, VariableId)| {
            let view = self.view(variable);
            (reduced_view(op, &view), view)
        };
        self.outer_reductions(id).into_iter().map(accumulator).unzip()
    }
}
