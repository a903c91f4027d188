//! Grants levels to forks, and checks the calls of routines against the loops and routines around them (2.15.1).

use super::flow;
use super::markers::{calls, constant, operation};
use crate::ir::constants;
use crate::llvm::{Module, Value};
use crate::refusal::Failure;
use acc_kernels::gpu::team::{GANG_ROUTINE, SEQ_ROUTINE, SPARE, VECTOR_ROUTINE, WORKER_ROUTINE};
use acc_kernels::kernel::{Levels, VECTOR, WORKER};
use std::collections::HashMap;

#[derive(Clone, PartialEq)]
enum Scope {
    /// `named` is the levels that the user wrote on the loop.
    Fork {
        granted: Levels,
        named: Levels,
    },
    GangLoop {
        dim: u32,
    },
    Routine {
        level: u32,
        name: String,
    },
}

/// Replaces the result and the first argument of each fork by the levels granted, and returns `Needs::levels`.
pub fn grant(module: &Module<'_>, kernel: Value) -> Result<Levels, Failure> {
    let (mut grants, mut used, mut errors) = (HashMap::new(), 0, Vec::new());
    flow::stacks(kernel, &flow::living(kernel), |stack, marker| {
        match operation(marker).as_deref() {
            Some("fork") => {
                let (asked, strict) = (constant(marker, 0)?, constant(marker, 1)? != 0);
                let granted = available(stack, asked);
                if asked & SPARE == 0 {
                    used |= if granted & VECTOR != 0 { VECTOR } else { granted };
                }
                grants.insert(marker, granted);
                stack.push(Scope::Fork { granted, named: if strict { asked } else { 0 } });
            }
            Some("gang_loop") => stack.push(Scope::GangLoop { dim: constant(marker, 0)? }),
            Some("routine") => {
                let (level, name) =
                    (constant(marker, 0)?, constants::text_argument(module, marker, 1).unwrap_or_default());
                errors.extend(misplaced(stack, level, &name).filter(|error| !errors.contains(error)));
                stack.push(Scope::Routine { level, name });
            }
            Some("join" | "gang_loop_end" | "routine_end") => drop(stack.pop()),
            _ => {}
        }
        Ok(())
    })?;
    if !errors.is_empty() {
        return Err(Failure::Refused(errors));
    }
    // A recursive routine is not inlined, so one thread calls it and runs its loops in order.
    for fork in calls(module, "fork") {
        let granted = module.types.i32(grants.get(&fork).copied().unwrap_or(0));
        fork.replace_uses(granted);
        fork.set_operand(0, granted);
    }
    let served = ["gang_loop", "gang_loop_end", "routine", "routine_end"];
    served.iter().flat_map(|name| calls(module, name)).for_each(Value::erase);
    Ok(used)
}

/// A vector loop outside a worker loop takes the workers too; they would otherwise repeat it or idle.
fn available(stack: &[Scope], asked: Levels) -> Levels {
    let granted = |scope: &Scope| if let Scope::Fork { granted, .. } = scope { *granted } else { 0 };
    let taken = stack.iter().map(granted).fold(0, |all, one| all | one);
    (if asked & VECTOR != 0 { WORKER | VECTOR } else { asked & WORKER }) & !taken
}

/// The error for calling a routine of this level here, if there is one.
fn misplaced(stack: &[Scope], level: u32, name: &str) -> Option<String> {
    let (place, remedy) = stack.iter().rev().find_map(|scope| match *scope {
        Scope::Fork { named, .. } if named & VECTOR != 0 && level >= VECTOR_ROUTINE => {
            Some(("in a `vector` loop".into(), "remove `vector` from the loop".into()))
        }
        Scope::Fork { named, .. } if named & WORKER != 0 && level >= WORKER_ROUTINE => {
            Some(("in a `worker` loop".into(), "remove `worker` from the loop".into()))
        }
        Scope::GangLoop { dim } if level >= GANG_ROUTINE + dim => {
            Some((format!("in a `{}` loop", clause(GANG_ROUTINE + dim)), "call it outside the loop".into()))
        }
        Scope::Routine { level: outer, name: ref caller } if outer < level => Some((
            format!("from the `{}` routine `{caller}`", clause(outer)),
            format!("declare `{caller}` with `routine({})`", clause(level)),
        )),
        _ => None,
    })?;
    let (place, remedy): (String, String) = (place, remedy);
    let level = clause(level);
    Some(format!(
        "the `{level}` routine `{name}` is called {place} (OpenACC 2.15.1)\n\
         help: {remedy}, or give `{name}` a lower level"
    ))
}

fn clause(level: u32) -> String {
    match level {
        SEQ_ROUTINE => "seq".into(),
        VECTOR_ROUTINE => "vector".into(),
        WORKER_ROUTINE => "worker".into(),
        GANG_ROUTINE => "gang".into(),
        _ => format!("gang(dim: {})", level - GANG_ROUTINE + 1),
    }
}
