//! The interpreter's main loop.

use std::fmt::Display;

use super::warp::{Group, Parked, Taint, Warp, lanes_where};
use super::{Grid, Result};
use crate::hardware::Multiprocessor;
use crate::program::{Action, Barrier, Flow, Register, Row, Special, Value, lanes};
use crate::race::BlockOrder;
use crate::status::{Fault, ILLEGAL_INSTRUCTION, INVALID_PC, LAUNCH_FAILED, Status};
use crate::storage::Storage;

/// A group yields after this many strong reads, of which a fruitless one counts as `FRUITLESS`.
const PATIENCE: u32 = 4096;
pub const FRUITLESS: u32 = 512;

/// What a block's warps share.
pub struct Common {
    pub position: [u32; 3],
    pub shared: Storage,
    pub order: BlockOrder,
}

/// One group of lanes while it runs.
pub struct Step<'s, 'a> {
    pub grid: &'s mut Grid<'a>,
    pub block: &'s mut Common,
    pub warp: &'s mut Warp,
    /// Its `pc` is already past the op being executed.
    pub group: Group,
}

impl<'s, 'a> Step<'s, 'a> {
    pub fn new(grid: &'s mut Grid<'a>, block: &'s mut Common, warp: &'s mut Warp, group: Group) -> Self {
        Self { grid, block, warp, group }
    }

    /// Runs until the group splits, waits, ends, or should let another catch up.
    pub fn run(mut self) -> Result {
        let program = self.grid.program;
        let rival = self.warp.ready.iter().map(|group| group.priority(program)).min();
        let mut result: Row = [0; 32];
        loop {
            let op = &program.ops[self.group.pc as usize];
            self.group.pc += 1;
            self.grid.counts.instructions += u64::from(op.counts);
            let mut mask = self.group.mask;
            if let Some((predicate, wanted)) = op.guard {
                self.require_written(predicate, mask, "decides a branch")?;
                mask &= if wanted { self.truth(predicate) } else { !self.truth(predicate) };
            }
            match &op.action {
                &Action::Jump(target) if mask == 0 || mask == self.group.mask => {
                    self.group.pc = if mask == 0 { self.group.pc } else { target };
                    if rival.is_some_and(|rival| rival <= self.group.priority(program)) {
                        self.warp.ready.push(self.group);
                        return Ok(());
                    }
                }
                _ if mask == 0 => {}
                Action::Compute { to, from, formula, flow } => {
                    formula(
                        [self.row(from[0]), self.row(from[1]), self.row(from[2]), self.row(from[3])],
                        mask,
                        &mut result,
                    );
                    let taint = if self.warp.is_tainted { self.propagate(from, *flow) } else { 0 };
                    self.write(*to, mask, &result, taint);
                }
                &Action::Special { to, which } => self.write(to, mask, &self.special(which, mask), 0),
                Action::Store { access, from } => self.store(access, from, mask)?,
                Action::Fence => self.block.order.fence(),
                action @ (Action::Load { .. } | Action::Atomic(_) | Action::Sleep) => {
                    match action {
                        Action::Load { access, to, width } => self.load(access, to, *width, mask)?,
                        Action::Atomic(atomic) => self.atomic(atomic, mask)?,
                        _ => self.warp.impatience += FRUITLESS,
                    }
                    if self.warp.impatience >= PATIENCE {
                        self.warp.impatience = 0;
                        self.warp.asleep.push(self.group);
                        return Ok(());
                    }
                }
                action => return self.leave(action, mask),
            }
        }
    }

    /// Executes an op after which the warp chooses a group anew.
    #[inline(never)]
    fn leave(mut self, action: &Action, mask: u32) -> Result {
        if mask != self.group.mask {
            self.warp.ready.push(self.group.part(self.group.mask & !mask));
            self.group.mask = mask;
        }
        match action {
            &Action::Jump(pc) => self.warp.ready.push(Group { pc, ..self.group }),
            Action::Switch { index, targets } => {
                self.require_written(*index, mask, "decides a branch")?;
                for (index, mask) in self.partition(*index, u32::MAX.into()) {
                    let target = targets.get(index as usize);
                    let pc = *target.ok_or_else(|| self.fault(INVALID_PC, mask, "a branch index is out of range"))?;
                    self.warp.ready.push(Group { pc, ..self.group.part(mask) });
                }
            }
            Action::Call(call) => self.call(call)?,
            Action::Return if self.group.frame.caller.is_some() => self.finish_call(),
            Action::Return | Action::Exit => {
                self.warp.live &= !mask;
                self.complete_meetings();
            }
            Action::Barrier(barrier) => self.park(barrier)?,
            Action::Collective(collective) => self.meet(collective)?,
            _ => return Err(self.fault(LAUNCH_FAILED, mask, "the kernel executed `trap`")),
        }
        Ok(())
    }

    fn park(&mut self, barrier: &Barrier) -> Result {
        let votes = barrier.reduction.map_or(0, |(_, _, predicate)| self.truth(predicate));
        for (id, mask) in self.partition(barrier.id, u32::MAX.into()) {
            let threads = barrier.threads.map(|threads| self.row(threads)[mask.trailing_zeros() as usize] as u32);
            if id >= 16 || threads.is_some_and(|threads| threads == 0 || !threads.is_multiple_of(32)) {
                let what = "a barrier needs a number below 16 and a thread count that is a multiple of 32";
                return Err(self.fault(ILLEGAL_INSTRUCTION, mask, what));
            }
            self.warp.parked.push(Parked { group: self.group.part(mask), id: id as u32, threads, votes: votes & mask });
        }
        Ok(())
    }

    /// The different values that the group has in the `significant` bits of `value`, with the lanes of each.
    pub fn partition(&self, value: Value, significant: u64) -> impl Iterator<Item = (u64, u32)> + use<> {
        let (row, mut rest) = (*self.row(value), self.group.mask);
        std::iter::from_fn(move || {
            let first = row[lanes(rest).next()?] & significant;
            let mask = rest & lanes_where(&row, |bits| bits & significant == first);
            rest &= !mask;
            Some((first, mask))
        })
    }

    #[inline(always)]
    pub fn row(&self, value: Value) -> &Row {
        self.row_of(&self.group, value)
    }

    #[inline(always)]
    pub fn row_of(&self, group: &Group, value: Value) -> &Row {
        match value {
            Value::Register(register) => &self.warp.registers[group.frame.register(register)],
            Value::Constant(index) => &self.grid.program.constants[index as usize],
        }
    }

    fn truth(&self, predicate: Value) -> u32 {
        lanes_where(self.row(predicate), |bits| bits & 1 == 1)
    }

    #[inline(always)]
    pub fn write(&mut self, to: Register, mask: u32, values: &Row, taint: Taint) {
        self.warp.write(self.group.frame.register(to), mask, values, taint);
    }

    #[inline(always)]
    pub fn taint_of(&self, group: &Group, value: Value) -> Taint {
        match value {
            Value::Register(register) if self.warp.is_tainted => self.warp.taints[group.frame.register(register)],
            _ => 0,
        }
    }

    fn propagate(&self, from: &[Value; 4], flow: Flow) -> Taint {
        let both_halves = |lanes: u32| u64::from(lanes) << 32 | u64::from(lanes);
        let taints = from.map(|value| self.taint_of(&self.group, value));
        let any = taints.iter().fold(0, |any, taint| any | taint);
        let is_register = |value: &Value| matches!(value, Value::Register(_));
        match flow {
            _ if any == 0 => 0,
            Flow::Arithmetic => both_halves(any as u32),
            Flow::Merge if !from[..2].iter().all(is_register) => 0,
            Flow::Bits | Flow::Merge => {
                let of_registers = from.iter().zip(taints).filter(|(value, _)| is_register(value));
                any & both_halves(of_registers.fold(u32::MAX, |all, (_, taint)| all & taint as u32))
            }
            Flow::Select => {
                let first = both_halves(self.truth(from[2]));
                taints[0] & first | taints[1] & !first | taints[2]
            }
        }
    }

    #[inline(always)]
    pub fn require_written(&self, value: Value, mask: u32, role: &str) -> Result {
        match self.taint_of(&self.group, value) as u32 & mask {
            0 => Ok(()),
            lanes => Err(self.never_written(lanes, role)),
        }
    }

    #[cold]
    pub fn never_written(&self, mask: u32, role: impl Display) -> Box<Fault> {
        self.fault(LAUNCH_FAILED, mask, format_args!("a value from memory that was never written {role}"))
    }

    pub fn line(&self) -> u32 {
        self.grid.program.ops[self.group.pc as usize - 1].line
    }

    /// A fault of the first lane in `mask` at the current op.
    #[cold]
    pub fn fault(&self, status: Status, mask: u32, what: impl Display) -> Box<Fault> {
        let thread = self.grid.describe_thread(self.block.order.serial, self.warp.index * 32 + mask.trailing_zeros());
        let message = format!("{what}\n  in kernel `{}` at PTX line {}, {thread}", self.grid.launch.name, self.line());
        Box::new(Fault { status, message })
    }

    fn special(&self, which: Special, mask: u32) -> Row {
        let (grid, launch) = (&*self.grid, self.grid.launch);
        let uniform = match which {
            Special::Thread(axis) => return self.warp.threads[axis],
            Special::Lane => return std::array::from_fn(|lane| lane as u64),
            Special::LaneMask(included) => {
                let [below, at, above] = included.map(u64::from);
                return std::array::from_fn(|lane| (below * ((1 << lane) - 1)) | at << lane | (above * (!1 << lane)));
            }
            Special::Clock => return [grid.counts.instructions; 32],
            Special::BlockSize(axis) => launch.block[axis],
            Special::Block(axis) => self.block.position[axis],
            Special::GridSize(axis) => launch.grid[axis],
            Special::Warp => self.warp.index,
            Special::WarpSlots => Multiprocessor::of(grid.settings.arch).threads / 32,
            Special::Multiprocessor => self.block.order.serial % grid.settings.multiprocessors,
            Special::Multiprocessors => grid.settings.multiprocessors,
            Special::Launch => grid.order.first_block,
            Special::ActiveMask => mask,
            Special::DynamicShared => launch.dynamic_shared,
            Special::TotalShared => grid.shared_bytes(),
            Special::Frame(offset) => self.group.frame.stack.start + offset,
            Special::Shared(index) => grid.kernel.shared_offsets[index as usize],
        };
        [uniform.into(); 32]
    }
}
