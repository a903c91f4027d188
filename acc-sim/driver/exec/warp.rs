//! A warp's registers and stacks, and the groups into which its lanes have diverged.

use std::cmp::Reverse;
use std::rc::Rc;

use super::{Launch, coordinates};
use crate::program::{Function, Program, Register, Row};
use crate::storage::GARBAGE;

/// One activation of a function. Frames of diverged lanes may overlap, since each lane has its own column.
pub struct Frame {
    pub registers: std::ops::Range<usize>,
    pub stack: std::ops::Range<u32>,
    pub depth: u32,
    /// The calling frame, the op after the call, and the index of this frame's function.
    pub caller: Option<(Rc<Frame>, u32, u32)>,
}

impl Frame {
    #[inline(always)]
    pub fn register(&self, register: Register) -> usize {
        self.registers.start + register as usize
    }
}

/// Lanes that execute together.
#[derive(Clone)]
pub struct Group {
    pub pc: u32,
    pub mask: u32,
    pub frame: Rc<Frame>,
}

/// The least runs first, so lanes that have returned wait for those still in the callee.
pub type Priority = (Reverse<u32>, u32, u32);

impl Group {
    #[inline(always)]
    pub fn priority(&self, program: &Program) -> Priority {
        (Reverse(self.frame.depth), program.ops[self.pc as usize].rank, self.pc)
    }

    pub fn part(&self, mask: u32) -> Self {
        Self { mask, ..self.clone() }
    }
}

/// Lanes that have reached a barrier.
pub struct Parked {
    pub group: Group,
    pub id: u32,
    pub threads: Option<u32>,
    /// The lanes whose predicate for `bar.red` is true.
    pub votes: u32,
}

/// The lanes of a register whose value comes from memory never written. The upper half has those among them whose
/// value was calculated, not just copied.
pub type Taint = u64;

#[derive(Default)]
pub struct Warp {
    pub index: u32,
    /// `%tid`.
    pub threads: [Row; 3],
    /// The lanes that exist, and those of them that have not exited.
    populated: u32,
    pub live: u32,
    pub registers: Vec<Row>,
    pub taints: Vec<Taint>,
    /// Until this is set all of `taints` is zero and needs no upkeep.
    pub is_tainted: bool,
    /// Each lane's local memory, `stride` bytes apart.
    pub stacks: Vec<u8>,
    pub stride: usize,
    pub ready: Vec<Group>,
    /// Groups that seemed to spin, and let others go first.
    pub asleep: Vec<Group>,
    pub parked: Vec<Parked>,
    /// Groups at a warp-wide instruction, with the lanes that they wait for.
    pub meeting: Vec<(Group, u32)>,
    /// Rises with strong reads, fastest with those that see nothing new.
    pub impatience: u32,
    pub recent_reads: [u64; 16],
}

impl Warp {
    pub fn new(index: u32, launch: &Launch) -> Self {
        let positions: [_; 32] =
            std::array::from_fn(|lane| coordinates(u64::from(index) * 32 + lane as u64, launch.block));
        let threads = std::array::from_fn(|axis| positions.map(|position| position[axis].into()));
        let populated = !u32::MAX.unbounded_shl(launch.thread_count() - index * 32);
        Self { index, threads, populated, ..Self::default() }
    }

    pub fn start(&mut self, kernel: &Function) {
        let frame =
            Frame { registers: 0..kernel.registers as usize, stack: 0..kernel.frame_bytes, depth: 0, caller: None };
        self.make_room(&frame);
        if std::mem::take(&mut self.is_tainted) {
            self.taints.fill(0);
        }
        (self.live, self.impatience, self.recent_reads) = (self.populated, 0, [0; 16]);
        self.ready.push(Group { pc: kernel.entry, mask: self.live, frame: Rc::new(frame) });
    }

    pub fn make_room(&mut self, frame: &Frame) {
        if self.registers.len() < frame.registers.end {
            self.registers.resize(frame.registers.end, [GARBAGE; 32]);
            self.taints.resize(frame.registers.end, 0);
        }
        if self.stride < frame.stack.end as usize {
            // An odd number of cache lines keeps the lanes' stacks out of each other's cache sets.
            let stride = (frame.stack.end as usize).max(2 * self.stride).next_multiple_of(128) + 64;
            let mut stacks = vec![GARBAGE as u8; 32 * stride];
            for (lane, stack) in stacks.chunks_mut(stride).enumerate() {
                stack[..self.stride].copy_from_slice(&self.stacks[lane * self.stride..][..self.stride]);
            }
            (self.stacks, self.stride) = (stacks, stride);
        }
    }

    /// Takes the group that should run next, joined by all others at the same place.
    pub fn next_group(&mut self, program: &Program) -> Option<Group> {
        let first = (0..self.ready.len()).min_by_key(|&index| self.ready[index].priority(program))?;
        let mut group = self.ready.swap_remove(first);
        self.ready.retain(|other| {
            let joins = other.pc == group.pc && Rc::ptr_eq(&other.frame, &group.frame);
            group.mask |= if joins { other.mask } else { 0 };
            !joins
        });
        Some(group)
    }

    #[inline(always)]
    pub fn write(&mut self, register: usize, mask: u32, values: &Row, taint: Taint) {
        let row = &mut self.registers[register];
        if mask == self.live {
            *row = *values;
        } else if mask.is_power_of_two() {
            let lane = mask.trailing_zeros() as usize % 32;
            row[lane] = values[lane];
        } else {
            blend(row, values, mask);
        }
        if self.is_tainted || taint != 0 {
            let mask = u64::from(mask) << 32 | u64::from(mask);
            self.taints[register] = self.taints[register] & !mask | taint & mask;
            self.is_tainted = true;
        }
    }
}

#[inline(never)]
fn blend(row: &mut Row, values: &Row, mask: u32) {
    for lane in 0..32 {
        let chosen = (u64::from(mask) >> lane & 1).wrapping_neg();
        row[lane] = row[lane] & !chosen | values[lane] & chosen;
    }
}

/// The lanes for which `holds` is true.
#[inline(always)]
pub fn lanes_where(row: &Row, holds: impl Fn(u64) -> bool) -> u32 {
    (0..32).fold(0, |mask, lane| mask | u64::from(holds(row[lane])) << lane) as u32
}
