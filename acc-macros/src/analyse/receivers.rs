//! Finds the structs whose `&self` methods a construct calls while it writes some of their fields.

use proc_macro2::Ident;

use crate::ir::Context;
use crate::ir::Reach;
use crate::ir::body::{Body, Role, Step, Use, VariableId};

/// Fills in [`Body::receivers`].
///
/// Where the loops run `in_order` or may have to, a method may as well take `&mut self` or read what they write. The
/// struct then stays one variable, unless its `impl` shows that neither is so.
pub fn find(body: &mut Body, context: &Context, in_order: bool) {
    body.receivers.clear();
    for whole in 0..body.variables.len() {
        let is_captured = |&id: &VariableId| matches!(body.variables[id].role, Role::Captured);
        let is_written = |&id: &VariableId| body.uses_of(id).any(|(_, found)| found.mode.writes());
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
        drop((uses, methods));
        body.variables[whole].binding.writable &= !is_spared;
        body.receivers.extend((is_spared || !in_order).then_some(whole));
    }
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
