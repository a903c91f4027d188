//! Makes threads wait for each other between accesses to memory that conflict, and nowhere else.
//!
//! Each single mode is treated alone, with a loop inside it as one access by all its threads. The accesses since the
//! last wait flow forward, and a wait goes in just before the first that conflicts with them.

use super::effects::{Effects, Touch};
use super::flow::{Flow, Mode};
use super::{calls, operation, sync};
use crate::llvm::{Block, Builder, Module, Place, Value, reach};
use std::collections::{HashMap, HashSet};

/// The accesses since the last wait.
#[derive(Clone, Default, PartialEq)]
struct Pending {
    by_all: Touch,
    by_leader: Touch,
}

enum Step {
    All(Touch),
    Leader(Touch),
    /// `reduce::last_gang`, in which the leader vouches for all threads and which ends with a wait.
    Arrive,
    Wait,
}

/// A block of a single mode, reduced to what matters here.
struct Stretch {
    steps: Vec<(Value, Step)>,
    next: Vec<Block>,
}

pub fn order(module: &Module<'_>, kernel: Value, flow: &Flow, effects: &Effects) {
    for mode in [Mode::Gang, Mode::Worker] {
        let blocks: Vec<_> = flow.blocks.iter().copied().filter(|&block| flow.mode(block) == mode).collect();
        let stretches: Vec<_> = blocks.iter().map(|&block| (block, summarise(block, flow, effects))).collect();
        for before in find_waits(&stretches) {
            sync(module, &Builder::before(before), mode, false);
        }
    }
    // LLVM takes it that no call, not even a barrier, changes the memory behind a `noalias` parameter.
    if !calls(module, "sync").is_empty() {
        effects.written_anchors().for_each(|index| kernel.remove_attribute(Place::Parameter(index), "noalias"));
    }
}

fn summarise(block: Block, flow: &Flow, effects: &Effects) -> Stretch {
    let mode = flow.mode(block);
    let mut steps = Vec::new();
    for instruction in block.instructions() {
        match (operation(instruction).as_deref(), effects.of(instruction)) {
            (Some("sync"), _) => steps.push((instruction, Step::Wait)),
            (Some("arrive"), _) => steps.push((instruction, Step::Arrive)),
            (_, Some(effect)) if effect.once => steps.push((instruction, Step::Leader(effect.touch.clone()))),
            (_, Some(effect)) => steps.push((instruction, Step::All(effect.touch.clone()))),
            _ => {}
        }
    }
    let Some(fork) = flow.fork(block) else { return Stretch { steps, next: block.successors() } };
    let inside = |block: Block| flow.mode(block) > mode;
    let reached = reach(block.successors(), |block| if inside(block) { block.successors() } else { Vec::new() });
    let (body, next): (Vec<_>, Vec<_>) =
        flow.blocks.iter().filter(|it| reached.contains(it)).partition(|&&it| inside(it));
    let mut touch = Touch::default();
    let instructions = body.into_iter().flat_map(Block::instructions);
    instructions.filter_map(|instruction| effects.of(instruction)).for_each(|effect| touch.add(&effect.touch));
    steps.push((fork, Step::All(touch)));
    Stretch { steps, next }
}

/// The instructions that need a wait before them. Both the waits and what is pending only grow, so this ends.
fn find_waits(stretches: &[(Block, Stretch)]) -> Vec<Value> {
    let mut starts: HashMap<_, _> = stretches.iter().map(|(block, _)| (*block, Pending::default())).collect();
    let mut waits = HashSet::new();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (block, stretch) in stretches {
            let mut pending = starts[block].clone();
            for (instruction, step) in &stretch.steps {
                if waits.contains(instruction) || pending.conflicts(step) {
                    waits.insert(*instruction);
                    pending = Pending::default();
                }
                pending.add(step);
            }
            for next in &stretch.next {
                let Some(start) = starts.get_mut(next) else { continue };
                let before = start.clone();
                start.by_all.add(&pending.by_all);
                start.by_leader.add(&pending.by_leader);
                changed |= *start != before;
            }
        }
    }
    let steps = stretches.iter().flat_map(|(_, stretch)| &stretch.steps);
    steps.map(|&(instruction, _)| instruction).filter(|instruction| waits.contains(instruction)).collect()
}

impl Pending {
    fn conflicts(&self, step: &Step) -> bool {
        match step {
            Step::All(touch) => self.by_all.conflicts(touch) || self.by_leader.conflicts(touch),
            Step::Leader(touch) => self.by_all.conflicts(touch),
            Step::Arrive => !self.by_all.is_empty(),
            Step::Wait => false,
        }
    }

    fn add(&mut self, step: &Step) {
        match step {
            Step::All(touch) => self.by_all.add(touch),
            Step::Leader(touch) => self.by_leader.add(touch),
            Step::Arrive | Step::Wait => *self = Pending::default(),
        }
    }
}
