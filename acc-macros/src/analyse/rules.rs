//! The rules of chapter 2 on the jumps and reductions of loops.

use super::attributes::{different_operators, is_private};
use super::levels::is_automatic;
use crate::ir::body::UNCOUNTED;
use crate::ir::body::{Body, Jump, LoopId, Mode, Role, Use, UseId};
use crate::ir::header::Source;
use crate::syntax::{Errors, ReductionOp};

/// Makes the `auto` loops sequential whose order shows, whatever they do with their variables.
pub fn keep_order(body: &mut Body) {
    for id in 0..body.loops.len() {
        let found = &body.loops[id];
        let reason = if let Some(jump) = body.jumps.iter().find(|jump| jump.leaves.contains(&id)) {
            format!("it can be left by `{}`", jump.keyword)
        } else if found.ordered {
            "it prints".into()
        } else if found
            .source
            .as_ref()
            .is_none_or(|source| source.parts().iter().any(|p| matches!(p, Source::Other(_))))
        {
            UNCOUNTED.into()
        } else {
            continue;
        };
        if is_automatic(body, id) {
            let head = found.head;
            body.loops[head].schedule.sequential_because = Some(reason);
        }
    }
}

pub fn check(body: &Body, errors: &mut Errors) {
    body.jumps.iter().for_each(|jump| check_jump(body, jump, errors));
    for (id, _) in body.heads() {
        check_nested_reductions(body, id, errors);
        check_reduction_steps(body, id, errors);
        check_partial_results(body, id, errors);
        check_collapsed_sources(body, id, errors);
    }
}

fn check_jump(body: &Body, jump: &Jump, errors: &mut Errors) {
    let keyword = jump.keyword;
    let message = if jump.continues.is_some_and(|id| {
        jump.leaves.iter().any(|&left| body.loops[left].head == body.loops[id].head && body.is_parallel(id))
    }) {
        "`continue` cannot leave a loop of a collapsed or tiled nest: the iterations have no order (2.9)\n\
         help: skip each iteration by itself, with `continue` of the innermost loop"
            .into()
    } else if jump.leaves.iter().any(|&id| body.is_parallel(id)) {
        let region = if jump.leaves_body && !body.is_routine() { " or its compute region" } else { "" };
        format!(
            "`{keyword}` cannot leave a parallel loop{region}: the iterations have no order (2.9)\n\
             help: skip the rest with `continue`, and pass a result out with a reduction such as `reduction(||: found)`"
        )
    } else if jump.leaves_body && !body.is_routine() {
        format!(
            "`{keyword}` cannot leave a compute region (2.5.4)\n\
             help: store the outcome in a variable that the construct copies out, and act on it afterwards"
        )
    } else {
        return;
    };
    errors.error(&jump.tokens, message);
}

fn check_nested_reductions(body: &Body, id: LoopId, errors: &mut Errors) {
    for (op, variable, var) in &body.loops[id].reductions {
        let private = |outer: &LoopId| body.loops[*outer].privatises(*variable);
        let outer = body.around(id).take_while(|outer| !private(outer)).flat_map(|outer| &body.loops[outer].reductions);
        if let Some((other, ..)) = outer.into_iter().find(|(other, same, _)| same == variable && other != op) {
            errors.error(var, different_operators(var, *other));
        }
    }
}

/// A loop that only ever updates its variable with another operator cannot give the serial result.
fn check_reduction_steps(body: &Body, id: LoopId, errors: &mut Errors) {
    // On a `bool` these are the same.
    let plain = |op: ReductionOp| match op {
        ReductionOp::And => ReductionOp::BitAnd,
        ReductionOp::Or => ReductionOp::BitOr,
        other => other,
    };
    for (op, variable, var) in body.loops[id].reductions.iter().filter(|_| body.is_parallel(id)) {
        // Two clauses that disagree are reported as such.
        if body.around(id).any(|outer| body.loops[outer].reductions.iter().any(|r| r.1 == *variable && r.0 != *op)) {
            continue;
        }
        let writes = || body.uses_of(*variable).filter(|(_, found)| found.loops.contains(&id) && body.may_write(found));
        let differs = |mode| matches!(mode, Mode::Update(Some(used)) if plain(used) != plain(*op));
        if let Some((_, found)) = writes().next().filter(|_| writes().all(|(_, found)| differs(found.mode)))
            && let Mode::Update(Some(used)) = found.mode
        {
            let message = format!(
                "`{var}` is updated with `{0}`, but its `reduction` clause combines with `{1}` (2.9.11)\n\
                 help: write `reduction({0}: {var})`",
                used.symbol(),
                op.symbol()
            );
            errors.error(&found.tokens, message);
        } else if let Some((_, found)) =
            writes().find(|(_, it)| *op == ReductionOp::Add && it.mode == Mode::Update(None))
        {
            let message = format!(
                "this does more to `{var}` than add to it, so the threads' parts would not sum to the result (2.9.11)\n\
                 help: write it as `{var} += term`, or run the loop in order with `#[acc::serial]`"
            );
            errors.error(&found.tokens, message);
        }
    }
}

/// Whether the value of a use goes into shared data within the loop, directly or by way of `let`.
fn is_stored(body: &Body, id: LoopId, read: UseId) -> bool {
    let is_shared = |target: &Use| {
        matches!(body.variables[target.variable].role, Role::Captured)
            && !is_private(body, target)
            && target.loops.contains(&id)
    };
    let mut carriers = vec![read];
    for (binding, operands) in &body.lets {
        if carriers.iter().any(|carrier| operands.contains(carrier)) {
            let is_it = |found: &Use| body.variables[found.variable].binding.id == *binding && found.steps == 0;
            carriers.extend((0..body.uses.len()).filter(|&id| is_it(&body.uses[id])));
        }
    }
    let stores = body.stores.iter().filter(|(target, _)| is_shared(&body.uses[*target]));
    stores.flat_map(|(_, operands)| operands.clone()).any(|operand| carriers.contains(&operand))
}

/// The private copy of a reduction variable is neither the running total nor the last value of the serial loop.
fn check_partial_results(body: &Body, id: LoopId, errors: &mut Errors) {
    for (op, variable, var) in body.loops[id].reductions.iter().filter(|_| body.is_parallel(id)) {
        // A reduction that the loop only inherits from one inside it has an error of its own for such a use.
        let mut written = body.loops[id].directive.iter().chain([&body.directive]).flat_map(|it| it.reductions());
        if !written.any(|(_, named)| named.root() == var.root()) {
            continue;
        }
        let reduces = |at: &&LoopId| body.loops[**at].reduces(*variable);
        let inside: Vec<_> = body.uses_of(*variable).filter(|(_, found)| found.loops.contains(&id)).collect();
        let own = || inside.iter().filter(|(_, found)| found.loops.iter().rfind(reduces) == Some(&id));
        // With the other operators, as in `found = true` or `last = i`, the last value may be the right one.
        let counts_each = matches!(op, ReductionOp::Add | ReductionOp::Mul | ReductionOp::BitXor);
        let overwrites =
            |found: &Use| counts_each && found.mode == Mode::Assign && found.subscripts.is_empty() && !found.guard.any;
        let is_stepped = inside.iter().any(|(_, found)| found.mode.writes());
        if let Some((_, found)) =
            own().find(|(read, found)| is_stepped && found.mode == Mode::Read && is_stored(body, id, *read))
        {
            let message = format!(
                "in this loop `{var}` is only one thread's part of the reduction, not the result so far (2.9.11)\n\
                 help: use it after the loop; take slots of an array with `#[acc::atomic(capture)]`, and compute \
                 running totals under `#[acc::serial]`"
            );
            errors.error(&found.tokens, message);
        } else if let Some((_, found)) = own().next().filter(|_| inside.iter().all(|(_, found)| overwrites(found))) {
            let message = format!(
                "this overwrites `{var}`, so its reduction would combine only each thread's last value (2.9.11)\n\
                 help: write `{var} {}= ..`",
                op.symbol()
            );
            errors.error(&found.tokens, message);
        }
    }
}

fn check_collapsed_sources(body: &Body, head: LoopId, errors: &mut Errors) {
    if body.nest(head).count() == 1 || !body.is_parallel(head) {
        return;
    }
    for part in body.nest(head).filter_map(|id| body.loops[id].source.as_ref()).flat_map(Source::parts) {
        if let Source::Array { array, mutable: true } = part {
            let message = "several iterations of this nest would borrow the same elements mutably\n\
                           help: loop over ranges and index the array, or drop `collapse` or `tile`";
            errors.error(array, message);
        }
    }
}
