//! The kernel's control flow, with the mode of each block.

use super::geometry::Geometry;
use super::markers::{constant, operation};
use super::mode::Mode;
use crate::llvm::{Block, Builder, Opcode, Value, reachable};
use acc_kernels::kernel::Levels;
use std::collections::{HashMap, HashSet};

/// The blocks from which a thread can still return, fork or join. The others lead to a panic.
pub fn living(kernel: Value) -> HashSet<Block> {
    let lives = |instruction: Value| {
        instruction.is(Opcode::RET) || matches!(operation(instruction).as_deref(), Some("fork" | "join"))
    };
    reachable(
        kernel.blocks().into_iter().filter(|block| block.instructions().into_iter().any(lives)),
        Block::predecessors,
    )
}

/// The stack of open markers at the start of each block; `step` pushes and pops. A panic that code in different loops
/// shares has none.
pub fn stacks<T: Clone + PartialEq>(
    kernel: Value,
    living: &HashSet<Block>,
    mut step: impl FnMut(&mut Vec<T>, Value) -> Result<(), String>,
) -> Result<HashMap<Block, Vec<T>>, String> {
    let mut stacks = HashMap::from([(kernel.entry_block(), Vec::new())]);
    let (mut work, mut shared) = (vec![kernel.entry_block()], Vec::new());
    while let Some(block) = work.pop() {
        let mut stack = stacks[&block].clone();
        block.instructions().into_iter().try_for_each(|instruction| step(&mut stack, instruction))?;
        for next in block.successors() {
            match stacks.get(&next) {
                Some(known) if *known == stack => {}
                Some(_) if living.contains(&next) => return Err("control leaves a parallel loop before its end".into()),
                Some(_) => shared.push(next),
                None => {
                    stacks.insert(next, stack.clone());
                    work.push(next);
                }
            }
        }
    }
    let shared = reachable(shared, Block::successors);
    stacks.retain(|block, _| !shared.contains(block));
    Ok(stacks)
}

/// A view of the kernel in which a fork or a join is the last thing that its block does.
pub struct Flow {
    /// In the function's order, which keeps the output the same from build to build.
    pub blocks: Vec<Block>,
    pub living: HashSet<Block>,
    modes: HashMap<Block, Mode>,
    forks: HashMap<Block, Value>,
}

impl Flow {
    /// The first argument of each fork is the levels that it was granted.
    pub fn new(kernel: Value, geometry: Geometry) -> Result<Flow, String> {
        let mut markers = kernel.instructions();
        markers.retain(|&instruction| matches!(operation(instruction).as_deref(), Some("fork" | "join")));
        for marker in &markers {
            let rest = marker.block();
            Builder::at_end(rest.split_before(marker.next().expect("a call ends no block"))).jump(rest);
        }
        let living = living(kernel);
        let mut forks = HashMap::new();
        let stacks = stacks(kernel, &living, |stack, instruction| {
            match operation(instruction).as_deref() {
                Some("fork") => {
                    forks.insert(instruction.block(), instruction);
                    stack.push(constant(instruction, 0)?);
                }
                Some("join") => drop(stack.pop()),
                _ => {}
            }
            Ok(())
        })?;
        let mode = |stack: Vec<Levels>| geometry.effective(Mode::under(stack.iter().fold(0, |all, one| all | one)));
        let modes = stacks.into_iter().map(|(block, stack)| (block, mode(stack))).collect();
        Ok(Flow { blocks: kernel.blocks(), living, modes, forks })
    }

    pub fn mode(&self, block: Block) -> Mode {
        self.modes.get(&block).copied().unwrap_or(Mode::Thread)
    }

    /// The fork at the end of this block, if it divides the threads.
    pub fn fork(&self, block: Block) -> Option<Value> {
        self.forks.get(&block).copied().filter(|_| self.mode(block.successors()[0]) > self.mode(block))
    }

    /// The block after the join at the end of this one, if it brings threads together.
    pub fn join(&self, block: Block) -> Option<Block> {
        block.successors().into_iter().find(|&next| self.mode(next) < self.mode(block))
    }
}
