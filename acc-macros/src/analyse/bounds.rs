//! Finds the indices that need no check of their own, because all their values are checked before they are used.

use super::{Facts, Form, Plan};
use crate::ir::body::{Body, LoopId};
use crate::ir::header::Source;
use crate::syntax::Name;

pub fn hoist(body: &Body, plan: &mut Plan) {
    let facts = Facts { body, written: &plan.written };
    for (found, treatment) in body.uses.iter().zip(&mut plan.treatments) {
        let Some(parts) = found.first_index().filter(|_| !body.subscripts(found).is_empty()) else { continue };
        if found.guard.on_counter || !facts.has_window(found.variable) {
            continue;
        }
        treatment.hoisted = parts.iter().all(|part| facts.is_measurable(part));
        treatment.at_entry = !treatment.hoisted
            && treatment.form == Form::View
            && parts.iter().all(|part| facts.has_twin(part))
            && found
                .loops
                .last()
                .is_some_and(|&id| parts.iter().any(|part| part.mentions(id)) && can_be_doubled(body, id));
    }
}

/// Whether a loop is compiled with and without its checks: only a small, innermost one is worth that.
fn can_be_doubled(body: &Body, id: LoopId) -> bool {
    let found = &body.loops[id];
    matches!(&found.source, Some(Source::Range { range, .. }) if range.start.is_some() && range.end.is_some())
        && found.head == id
        && !(found.on_host || found.has_calls || found.ordered || body.has_clause(id, Name::Tile))
        && body.is_innermost(id)
}
