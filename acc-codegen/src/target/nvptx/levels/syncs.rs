//! Makes threads wait for each other between accesses to memory that conflict, and nowhere else.
//!
//! Each single mode is treated alone, with a loop inside it as one access by all its threads. The accesses since the
//! last wait flow forward, and a wait goes in just before the first that conflicts with them.

use super::effects::{Accesses, Effects};
use super::flow::Flow;
use super::markers::{calls, operation, sync};
use super::mode::Mode;
use crate::llvm::{AttributeLoc, Block, Builder, Module, Value, reachable};
use std::collections::{HashMap, HashSet};

/// The accesses since the last wait.
#[derive(Clone, Default, PartialEq)]
struct Pending {
    by_all: Accesses,
    by_leader: Accesses,
}

enum Step {
    All(Accesses),
    Leader(Accesses),
    /// `reduce::last_gang`, in which the leader vouches for all threads and which ends with a wait.
    Arrive,
    Wait,
}

/// A block of a single mode, reduced to what matters here.
struct Segment {
    steps: Vec<(Value, Step)>,
    next: Vec<Block>,
}

pub fn order(module: &Module<'_>, kernel: Value, flow: &Flow, effects: &Effects) {
    for mode in [Mode::Gang, Mode::Worker] {
        let blocks: Vec<_> = flow.blocks.iter().copied().filter(|&block| flow.mode(block) == mode).collect();
        let segments: Vec<_> = blocks.iter().map(|&block| (block, summarise(block, flow, effects))).collect();
        for before in find_waits(&segments) {
            sync(module, &Builder::before(before), mode, false);
        }
    }
    // LLVM takes it that no call, not even a barrier, changes the memory behind a `noalias` parameter.
    if !calls(module, "sync").is_empty() {
        effects.written_anchors().for_each(|index| kernel.remove_attribute(AttributeLoc::Parameter(index), "noalias"));
    }
}

fn summarise(block: Block, flow: &Flow, effects: &Effects) -> Segment {
    let mode = flow.mode(block);
    let mut steps = Vec::new();
    for instruction in block.instructions() {
        match (operation(instruction).as_deref(), effects.of(instruction)) {
            (Some("sync"), _) => steps.push((instruction, Step::Wait)),
            (Some("arrive"), _) => steps.push((instruction, Step::Arrive)),
            (_, Some(effect)) if effect.once => steps.push((instruction, Step::Leader(effect.accesses.clone()))),
            (_, Some(effect)) => steps.push((instruction, Step::All(effect.accesses.clone()))),
            _ => {}
        }
    }
    let Some(fork) = flow.fork(block) else { return Segment { steps, next: block.successors() } };
    let inside = |block: Block| flow.mode(block) > mode;
    let reached = reachable(block.successors(), |block| if inside(block) { block.successors() } else { Vec::new() });
    let (body, next): (Vec<_>, Vec<_>) =
        flow.blocks.iter().filter(|it| reached.contains(it)).partition(|&&it| inside(it));
    let mut accesses = Accesses::default();
    let instructions = body.into_iter().flat_map(Block::instructions);
    instructions.filter_map(|instruction| effects.of(instruction)).for_each(|effect| accesses.add(&effect.accesses));
    steps.push((fork, Step::All(accesses)));
    Segment { steps, next }
}

/// The instructions that need a wait before them. Both the waits and what is pending only grow, so this ends.
fn find_waits(segments: &[(Block, Segment)]) -> Vec<Value> {
    let mut starts: HashMap<_, _> = segments.iter().map(|(block, _)| (*block, Pending::default())).collect();
    let mut waits = HashSet::new();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (block, segment) in segments {
            let mut pending = starts[block].clone();
            for (instruction, step) in &segment.steps {
                if waits.contains(instruction) || pending.conflicts(step) {
                    waits.insert(*instruction);
                    pending = Pending::default();
                }
                pending.add(step);
            }
            for next in &segment.next {
                let Some(start) = starts.get_mut(next) else { continue };
                let before = start.clone();
                start.by_all.add(&pending.by_all);
                start.by_leader.add(&pending.by_leader);
                changed |= *start != before;
            }
        }
    }
    let steps = segments.iter().flat_map(|(_, segment)| &segment.steps);
    steps.map(|&(instruction, _)| instruction).filter(|instruction| waits.contains(instruction)).collect()
}

impl Pending {
    fn conflicts(&self, step: &Step) -> bool {
        match step {
            Step::All(accesses) => self.by_all.conflicts(accesses) || self.by_leader.conflicts(accesses),
            Step::Leader(accesses) => self.by_all.conflicts(accesses),
            Step::Arrive => !self.by_all.is_empty(),
            Step::Wait => false,
        }
    }

    fn add(&mut self, step: &Step) {
        match step {
            Step::All(accesses) => self.by_all.add(accesses),
            Step::Leader(accesses) => self.by_leader.add(accesses),
            Step::Arrive | Step::Wait => *self = Pending::default(),
        }
    }
}
