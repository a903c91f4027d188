//! Ends a gang or worker when one of its threads has panicked, before the others can use what it never wrote.
//!
//! The threads are counted wherever they come together, unless no path since the last count could have lost one.

use super::effects::Effects;
use super::flow::Flow;
use super::markers::{call, calls, operation, sync};
use super::mode::Mode;
use crate::llvm::{Block, Builder, Module, Opcode, Value};
use acc_kernels::kernel::VECTOR;
use std::collections::HashMap;

/// The smallest group around this thread from which another may be missing.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Loss {
    None,
    Gang,
    Warp,
    /// The part of its worker that is in its warp.
    Worker,
}

impl Loss {
    /// In a single mode the threads that run together panic together.
    fn in_mode(mode: Mode) -> Loss {
        match mode {
            Mode::Gang => Loss::None,
            Mode::Worker => Loss::Warp,
            Mode::Thread => Loss::Worker,
        }
    }
}

/// A place where threads are counted.
enum Count {
    /// `roll_call` of `reduce`.
    Warp(Value),
    /// `barrier` of `reduce`.
    Barrier(Value),
    /// The start of the block after a join.
    Join(Block),
}

pub fn count_threads(module: &Module<'_>, flow: &Flow, effects: &Effects) {
    let mut losses = HashMap::from([(flow.blocks[0], Loss::None)]);
    let mut work = vec![flow.blocks[0]];
    while let Some(block) = work.pop() {
        let loss = pass_through(block, losses[&block], flow, effects, &mut |_| {});
        for next in block.successors() {
            if losses.get(&next).is_none_or(|&known| known < loss) {
                losses.insert(next, loss);
                work.push(next);
            }
        }
    }
    let mut needed = Vec::new();
    for &block in &flow.blocks {
        let loss = losses.get(&block).copied().unwrap_or(Loss::None);
        pass_through(block, loss, flow, effects, &mut |count| needed.push(count));
    }

    let types = module.types;
    for count in needed {
        match count {
            Count::Warp(marker) => {
                call(module, &Builder::before(marker), "count_warp", types.void(), &marker.arguments());
            }
            Count::Barrier(marker) => {
                sync(module, &Builder::before(marker), Mode::Gang, true);
                marker.erase();
            }
            Count::Join(block) if is_idle(block, effects, &mut HashMap::new()) => {}
            Count::Join(block) => {
                sync(module, &Builder::before(block.first().expect("it has an end")), flow.mode(block), true);
            }
        }
    }
    calls(module, "roll_call").into_iter().for_each(Value::erase);
    for marker in calls(module, "barrier") {
        sync(module, &Builder::before(marker), Mode::Gang, false);
        marker.erase();
    }
}

/// The loss at the end of a block. `found` gets the counts in it that may find a thread missing.
fn pass_through(block: Block, mut loss: Loss, flow: &Flow, effects: &Effects, found: &mut impl FnMut(Count)) -> Loss {
    let mut count = |loss: &mut Loss, left: Loss, count: Count| {
        if *loss > left {
            *loss = left;
            found(count);
        }
    };
    let fresh = Loss::in_mode(flow.mode(block));
    for instruction in block.instructions() {
        match operation(instruction).as_deref() {
            Some("roll_call") => {
                let of_worker = instruction.operand(0).as_u64() == Some(VECTOR.into());
                count(&mut loss, if of_worker { Loss::Warp } else { Loss::Gang }, Count::Warp(instruction));
            }
            Some("barrier") => count(&mut loss, Loss::None, Count::Barrier(instruction)),
            _ if effects.of(instruction).is_some_and(|effect| effect.panics) => loss = loss.max(fresh),
            _ => {}
        }
    }
    // A worker of several warps may go by the count in its warp, because `reduce` always adds a barrier for it.
    if let Some(after) = flow.join(block) {
        count(&mut loss, Loss::in_mode(flow.mode(after)), Count::Join(after));
    }
    let is_panic =
        |next: &Block| !flow.living.contains(next) && !next.first().is_some_and(|it| it.is(Opcode::UNREACHABLE));
    if block.successors().iter().any(is_panic) { loss.max(fresh) } else { loss }
}

/// Whether the kernel ends from here with no loop, no panic and no use of memory that others see.
fn is_idle(block: Block, effects: &Effects, known: &mut HashMap<Block, bool>) -> bool {
    // A block that is met again before it has an answer is in a loop.
    if let Some(idle) = known.insert(block, false) {
        known.insert(block, idle);
        return idle;
    }
    let works = |instruction: Value| {
        effects.of(instruction).is_some()
            || instruction.is(Opcode::UNREACHABLE)
            || matches!(operation(instruction).as_deref(), Some("fork" | "arrive" | "swap" | "first"))
    };
    let idle = !block.instructions().into_iter().any(works)
        && block.successors().into_iter().all(|next| is_idle(next, effects, known));
    known.insert(block, idle);
    idle
}
