//! Finds the structs whose `&self` methods a construct calls while it writes some of their fields.

use proc_macro2::Ident;

use super::levels::is_automatic;
use crate::ir::Context;
use crate::ir::Reach;
use crate::ir::body::{Body, LoopId, Mode, Role, Step, Use, VariableId};
use crate::resolve::declared::Form;
use crate::resolve::sym::Sym;
use crate::syntax::Name;

/// Fills in [`Body::receivers`] and [`Body::indexed`].
///
/// Where the loops run `in_order` or may have to, a method may as well take `&mut self` or read what they write. The
/// struct then stays one variable, unless its `impl` shows that neither is so.
pub fn find(body: &mut Body, context: &Context, has_one_gang: bool, in_order: bool) {
    (body.receivers, body.peers) = Default::default();
    body.indexed = (0..body.variables.len()).filter(|&id| !has_one_gang && is_indexed(body, id)).collect();
    for whole in 0..body.variables.len() {
        let is_captured = |&id: &VariableId| matches!(body.variables[id].role, Role::Captured);
        let changes = |found: &Use| found.is_statement && !found.subscripts.is_empty() && body.may_write(found);
        let is_written = |&id: &VariableId| body.uses_of(id).any(|(_, found)| found.mode.writes() || changes(found));
        let written: Vec<_> = body.fields_of(whole).filter(is_captured).filter(is_written).collect();
        let is_call = |found: &Use| !found.mode.writes() && found.subscripts.is_empty() && found.method.is_some();
        let mut uses = body.uses_of(whole).map(|(_, found)| found).peekable();
        if written.is_empty() || !is_captured(&whole) || uses.peek().is_none() || !uses.all(is_call) {
            continue;
        }
        let fields: Vec<_> = written.iter().filter_map(|&id| body.variables[id].steps.first()).collect();
        let mut methods = body.uses_of(whole).filter_map(|(_, found)| found.method.as_ref());
        let is_spared = body.variables[whole].text == "self"
            && !fields.contains(&&Step::Deref)
            && methods.all(|method| spares(context, method, &fields, &mut Vec::new()));
        // A method of an element may only read it, and then those of the struct need no recorders.
        let is_sure = written.iter().any(|&id| body.uses_of(id).any(|(_, found)| found.mode.writes()));
        drop((uses, methods));
        body.variables[whole].binding.writable &= !is_spared;
        body.receivers.extend((is_spared || (is_sure && !in_order)).then_some(whole));
    }
}

fn is_indexed(body: &Body, id: VariableId) -> bool {
    let is_checked = |&at: &LoopId| !body.has_clause(at, Name::UnsafeIndependent) && !is_automatic(body, at);
    let is_element = |found: &Use| {
        let mut parallel = found.loops.iter().filter(|&&at| body.is_parallel(at));
        !body.subscripts(found).is_empty()
            && !found.mode.is_atomic()
            && parallel.next().is_some_and(is_checked)
            && !found.loops.iter().any(|&at| body.has_clause(at, Name::UnsafeIndependent) || body.loops[at].rebinds(id))
    };
    let mut writes = body.uses_of(id).map(|(_, found)| found).filter(|found| found.mode.writes()).peekable();
    let variable = &body.variables[id];
    let is_array =
        variable.steps.is_empty() && matches!(variable.binding.declared.form, Some(Form::Array | Form::Vector));
    matches!(variable.role, Role::Captured) && !is_array && writes.peek().is_some() && writes.all(is_element)
}

/// Whether a variable is only read, and is a part of an index or a bound.
pub fn is_term(body: &Body, id: VariableId) -> bool {
    let bounds = body.loops.iter().filter_map(|found| found.counter.as_ref()?.bounds.as_ref());
    let indices = body.uses.iter().filter_map(Use::first_index).flatten();
    let mut terms = bounds.flat_map(|(start, end, _)| [start, end]).chain(indices);
    terms.any(|term| term.any(|node| *node == Sym::Value(id)))
        && body.uses_of(id).all(|(_, found)| found.mode == Mode::Read && found.subscripts.is_empty())
}

fn spares<'a>(context: &'a Context, method: &'a Ident, fields: &[&Step], seen: &mut Vec<&'a Ident>) -> bool {
    let Some((_, reaches)) = context.methods.iter().find(|(name, _)| name == method) else { return false };
    seen.push(method);
    reaches.iter().all(|reach| match reach {
        Reach::Whole => false,
        Reach::Field(member) => !fields.contains(&&Step::Field(member.clone())),
        Reach::Method(callee) => seen.contains(&callee) || spares(context, callee, fields, seen),
    })
}
