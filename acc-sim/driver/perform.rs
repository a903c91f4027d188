//! Carries out queued tasks.

use std::cell::Cell;
use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use crate::exec::{Grid, Launch};
use crate::handle::Handle;
use crate::memory::Memory;
use crate::queue::{Clock, Task};
use crate::race::{Concurrent, Footprint, GridOrder, Record, Transfer};
use crate::report;
use crate::state::Driver;
use crate::status::{self, Fault, ILLEGAL_ADDRESS, LAUNCH_FAILED, SUCCESS};
use crate::storage::Storage;
use crate::work::Work;

/// How many finished tasks are remembered for the race check.
const HISTORY: usize = 256;
const CHUNK: usize = 1 << 20;

thread_local! {
    /// Set while a host function runs, since it must not call the driver.
    pub static IN_HOST_FUNCTION: Cell<bool> = const { Cell::new(false) };
}

type Result<T = ()> = std::result::Result<T, Box<Fault>>;

/// The storage that holds a range, and the range's offset in it.
fn resolve(memory: &mut Memory, start: u64, len: u64) -> Result<(&mut Storage, usize)> {
    let message = || format!("a queued copy or memset uses address {start:#x}, which was freed before it ran");
    let region = memory.find_mut(start, len).ok_or_else(|| Fault { status: ILLEGAL_ADDRESS, message: message() })?;
    Ok((&mut region.storage, (start - region.start) as usize))
}

/// Cuts `0..len` into pieces that are cheap to buffer.
fn chunks(len: usize) -> impl Iterator<Item = Range<usize>> {
    (0..len).step_by(CHUNK).map(move |start| start..len.min(start + CHUNK))
}

impl Driver {
    /// Blocks the host until the work that `clock` covers is done.
    pub fn wait(&mut self, clock: &Clock, context: Handle) -> status::Result {
        self.blocked = true;
        self.run_until(clock);
        self.queue.observe(clock);
        self.health(context)
    }

    pub fn wait_for_context(&mut self, context: Handle) -> status::Result {
        self.wait(&self.queue.all_of(|stream| stream.context == context), context)
    }

    /// Runs the work that `clock` covers and nothing else.
    pub fn run_until(&mut self, clock: &Clock) {
        for task in self.queue.take(clock) {
            let context = task.context;
            if let Err(fault) = self.perform(task) {
                report::fault(fault.message);
                self.poison(context, fault.status);
            }
        }
    }

    /// Runs the chosen tasks and what they depend on, although the host has not asked for them.
    pub fn hasten(&mut self, chosen: fn(&Work) -> bool) {
        let mut clock = Clock::default();
        self.queue.pending().filter(|task| chosen(&task.work)).for_each(|task| clock.join(&task.clock));
        self.run_until(&clock);
    }

    fn perform(&mut self, Task { ticket, clock, context, work }: Task) -> Result {
        let status = self.health(context).err().unwrap_or(SUCCESS);
        let footprint = match work {
            Work::Host(function) => {
                IN_HOST_FUNCTION.set(true);
                function(status);
                IN_HOST_FUNCTION.set(false);
                // The function may tell the program that the work before it is done.
                self.queue.observe(&clock);
                return Ok(());
            }
            _ if status != SUCCESS => return Ok(()),
            Work::Timestamp(time) => {
                time.get_or_init(Instant::now);
                return Ok(());
            }
            Work::Launch(launch) => self.launch(&launch, self.concurrent_with(&clock))?,
            work => {
                let transfer = work.transfer().expect("all other work is a transfer");
                self.check_transfer(&transfer, &self.concurrent_with(&clock))?;
                self.transfer(work)?;
                Footprint::Transfer(transfer)
            }
        };
        if self.settings.check {
            self.history.drain(..self.history.len().saturating_sub(HISTORY));
            self.history.push_back((ticket, footprint));
        }
        Ok(())
    }

    fn concurrent_with(&self, clock: &Clock) -> Concurrent {
        let mut concurrent = Concurrent::default();
        for (_, footprint) in self.history.iter().filter(|(ticket, _)| !clock.covers(*ticket)) {
            match footprint.clone() {
                Footprint::Kernel { name, blocks } => concurrent.kernels.push((name, blocks)),
                Footprint::Transfer(transfer) => concurrent.transfers.push(transfer),
            }
        }
        concurrent
    }

    fn launch(&mut self, launch: &Launch, concurrent: Concurrent) -> Result<Footprint> {
        let blocks =
            self.next_block..self.next_block.saturating_add(launch.block_count().try_into().unwrap_or(u32::MAX));
        self.next_block = blocks.end;
        let mut grid = Grid::new(launch, &self.settings, &mut self.memory, GridOrder::new(blocks.start, concurrent));
        let outcome = grid.run();
        self.stats.append(|| {
            let [extent, block] = [launch.grid, launch.block].map(|[x, y, z]| format!("{x},{y},{z}"));
            let (name, instructions, sectors) = (&launch.name, grid.counts.instructions, grid.counts.sectors);
            format!("kernel={name} grid={extent} block={block} instructions={instructions} sectors={sectors}")
        });
        outcome.map(|()| Footprint::Kernel { name: Arc::clone(&launch.name), blocks })
    }

    fn check_transfer(&self, transfer: &Transfer, concurrent: &Concurrent) -> Result {
        for (range, writes) in [(&transfer.read, false), (&transfer.written, true)] {
            let of_transfers = |other: &Transfer| Some((other.conflict(range, writes)?, other.name.to_string()));
            let conflict = concurrent.transfers.iter().find_map(of_transfers);
            if let Some((address, other)) = conflict.or_else(|| self.kernel_conflict(range, writes, concurrent)) {
                let (name, place) = (transfer.name, self.memory.describe(address));
                let message = format!("data race: {name} at {place}\n  is not ordered with {other} in another stream");
                return Err(Box::new(Fault { status: LAUNCH_FAILED, message }));
            }
        }
        Ok(())
    }

    fn kernel_conflict(&self, range: &Range<u64>, writes: bool, concurrent: &Concurrent) -> Option<(u64, String)> {
        concurrent.kernels.first()?;
        let region = self.memory.find(range.start, range.end - range.start)?;
        let offsets = (range.start - region.start) as usize..(range.end - region.start) as usize;
        region.storage.touched(offsets.clone()).find_map(|(word, cell)| {
            (0..if writes { 3 } else { 1 }).map(|index| Record::of(cell, index)).find_map(|record| {
                let kernel = concurrent.kernel_of(record.block)?;
                let byte = (0..4).find(|byte| record.bytes() >> byte & 1 == 1 && offsets.contains(&(word + byte)))?;
                Some((region.start + (word + byte) as u64, format!("PTX line {} of kernel `{kernel}`", record.line())))
            })
        })
    }

    fn transfer(&mut self, work: Work) -> Result {
        let memory = &mut self.memory;
        match work {
            Work::Copy { to, from, len } => {
                let mut buffer = vec![0; CHUNK.min(len as usize)];
                for chunk in chunks(len as usize) {
                    let (source, start) = resolve(memory, from, len)?;
                    source.read(start + chunk.start, &mut buffer[..chunk.len()]);
                    let blanks = source.blanks(start + chunk.start..start + chunk.end);
                    let (target, offset) = resolve(memory, to, len)?;
                    target.write(offset + chunk.start, &buffer[..chunk.len()]);
                    blanks
                        .iter()
                        .for_each(|run| target.mark(run.start - start + offset..run.end - start + offset, false));
                }
            }
            Work::Upload { to, staged } => {
                let (target, offset) = resolve(memory, to, staged.len() as u64)?;
                target.write(offset, &staged);
            }
            Work::Download { mut to, from } => {
                let (source, offset) = resolve(memory, from, to.len() as u64)?;
                source.read(offset, to.bytes_mut());
            }
            Work::Fill { to, len, pattern } => {
                let (target, offset) = resolve(memory, to, len)?;
                let buffer = pattern.repeat(CHUNK.min(len as usize) / pattern.len());
                chunks(len as usize).for_each(|chunk| target.write(offset + chunk.start, &buffer[..chunk.len()]));
            }
            Work::Free { start, .. } => memory.release(start),
            Work::Launch(_) | Work::Timestamp(_) | Work::Host(_) => unreachable!("these are not transfers"),
        }
        Ok(())
    }
}
