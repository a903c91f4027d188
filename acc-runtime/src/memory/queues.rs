//! A device's activity queues, and the order among work that touches the same memory.
//!
//! Each queue logs the address ranges that its unfinished work uses. New work that conflicts with another queue's
//! log waits for that queue on the device, not on the host. Pooled memory needs no rule of its own: its next user
//! conflicts with its last.

#[cfg(test)]
mod tests;

use super::allocator::Block;
use super::ranges::overlap;
use crate::backend::{Device, Stream, StreamEvent};
use crate::base::error::{Error, Result};
use std::collections::HashMap;
use std::ops::{DerefMut, Range};

/// Further queue numbers share streams, as section 2.16 allows.
const MOST_NUMBERED: usize = 64;
/// A longer log is summarised, which can only add waits.
const LONGEST_LOG: usize = 128;

/// A use of device memory or pinned memory.
#[derive(Clone, PartialEq)]
pub(crate) struct Access {
    pub range: Range<usize>,
    pub write: bool,
}

impl Access {
    pub fn new(start: usize, bytes: usize, write: bool) -> Self {
        Self { range: start..start + bytes, write }
    }

    fn conflicts(&self, other: &Self) -> bool {
        (self.write || other.write) && overlap(&self.range, &other.range)
    }
}

/// The first failure of a wait, and whether the work is known to have run.
pub(super) type Settled = (Result<()>, bool);

/// Waits for a stream. A failure may be that of the wait itself, so it takes a second wait to know that the work has run.
///
/// # Safety
/// The stream is this device's.
pub(super) unsafe fn settle(device: &dyn Device, stream: Stream) -> Settled {
    // SAFETY: the caller's promise.
    let wait = || unsafe { device.synchronize(stream) };
    let Err(first) = wait() else { return (Ok(()), true) };
    match wait() {
        Ok(()) => (Err(first), true),
        Err(second) => (Err(first.followed_by(&second)), false),
    }
}

pub(crate) struct ActivityQueue {
    pub stream: Stream,
    /// The number of an async queue. A queue without one serves one synchronous directive at a time.
    pub number: Option<u64>,
    /// A counter for reductions, which kernels leave at zero.
    pub ticket: Option<Block>,
    pub ticket_is_zero: bool,
    /// A failure seen while the runtime waited for reasons of its own, kept for the program's next wait.
    pub failure: Option<Error>,
    event: Option<StreamEvent>,
    /// Whether other code has the stream.
    exposed: bool,
    /// Work is counted from 1.
    pub submitted: u64,
    completed: u64,
    log: Vec<(Access, u64)>,
    /// Other queues, and how much of their work this one has been told to wait for.
    after: HashMap<usize, u64>,
}

impl ActivityQueue {
    fn new(stream: Stream, number: Option<u64>) -> Self {
        Self {
            stream,
            number,
            ticket: None,
            ticket_is_zero: false,
            failure: None,
            event: None,
            exposed: false,
            submitted: 0,
            completed: 0,
            log: Vec::new(),
            after: HashMap::new(),
        }
    }

    /// Before the program waits for the queue: other code may have put work on its stream.
    pub fn count_foreign_work(&mut self) {
        self.submitted += u64::from(self.exposed);
    }

    pub fn is_done(&self) -> bool {
        self.completed == self.submitted
    }

    /// Notes that the first `count` pieces of work have run.
    pub fn complete(&mut self, count: u64) {
        self.completed = self.completed.max(count);
        self.log.retain(|&(_, serial)| serial > count);
    }

    fn note(&mut self, access: &Access) {
        if let Some(entry) = self.log.iter_mut().find(|entry| entry.0 == *access) {
            entry.1 = self.submitted;
            return;
        }
        if self.log.len() == LONGEST_LOG {
            self.log.sort_by_key(|entry| entry.1);
            let hull = self.log.drain(..LONGEST_LOG / 2).reduce(|(a, _), (b, serial)| {
                let range = a.range.start.min(b.range.start)..a.range.end.max(b.range.end);
                (Access { range, write: a.write || b.write }, serial)
            });
            self.log.extend(hull);
        }
        self.log.push((access.clone(), self.submitted));
    }
}

#[derive(Default)]
pub(crate) struct Queues {
    pub all: Vec<ActivityQueue>,
    numbered: Vec<usize>,
    spare: Vec<usize>,
}

impl Queues {
    /// The queue with this number, if it has been used.
    pub fn find(&self, number: u64) -> Option<usize> {
        let own = self.numbered.iter().copied().find(|&index| self.all[index].number == Some(number));
        own.or_else(|| (self.numbered.len() == MOST_NUMBERED).then(|| self.numbered[number as usize % MOST_NUMBERED]))
    }

    pub fn numbered(&self) -> &[usize] {
        &self.numbered
    }

    /// The queue with this number, or one for the caller alone until it calls [`Queues::close`].
    pub fn open(&mut self, device: &dyn Device, number: Option<u64>) -> Result<usize> {
        if let Some(index) = number.map_or_else(|| self.spare.last().copied(), |number| self.find(number)) {
            self.spare.pop_if(|spare| *spare == index);
            return Ok(index);
        }
        self.all.push(ActivityQueue::new(device.create_stream()?, number));
        let index = self.all.len() - 1;
        self.numbered.extend(number.map(|_| index));
        Ok(index)
    }

    pub fn close(&mut self, index: usize) {
        if self.all[index].number.is_none() {
            self.spare.push(index);
        }
    }

    /// Hands a queue's stream to other code.
    pub fn expose(&mut self, index: usize) -> Stream {
        self.all[index].exposed = true;
        self.all[index].stream
    }

    /// Keeps memory that an async queue gives up from other queues until that one has got this far. What other code
    /// has put on a stream is in no log, and may still use the memory.
    pub fn retire(&mut self, index: usize, range: Range<usize>) {
        if self.all.iter().any(|queue| queue.exposed) {
            let queue = &mut self.all[index];
            queue.submitted += 1;
            queue.note(&Access { range, write: true });
        }
    }

    /// Gives a queue's number to a stream of other code. The old stream stays, since another thread may be using it.
    pub fn replace(&mut self, index: usize, stream: Stream) {
        let new = self.all.len();
        self.all.push(ActivityQueue::new(stream, self.all[index].number));
        self.expose(new);
        self.numbered.iter_mut().filter(|old| **old == index).for_each(|old| *old = new);
    }

    /// Queues work that makes these accesses, behind all work that conflicts with it.
    pub fn submit(
        &mut self,
        device: &dyn Device,
        index: usize,
        accesses: &[Access],
        work: impl FnOnce(Stream) -> Result<()>,
    ) -> Result<()> {
        for other in (0..self.all.len()).filter(|&other| other != index) {
            let awaited = self.all[index].after.get(&other).copied().unwrap_or(0);
            let mut unordered = self.all[other].log.iter().filter(|entry| entry.1 > awaited);
            if unordered.any(|(earlier, _)| accesses.iter().any(|access| access.conflicts(earlier))) {
                self.order(device, index, other)?;
            }
        }
        let queue = &mut self.all[index];
        queue.submitted += 1;
        accesses.iter().for_each(|access| queue.note(access));
        work(queue.stream)
    }

    /// Makes later work on queue `index` wait for all that is on queue `other` now.
    pub fn order(&mut self, device: &dyn Device, index: usize, other: usize) -> Result<()> {
        let count = self.all[other].submitted;
        if index == other || self.all[other].is_done() || self.all[index].after.get(&other) == Some(&count) {
            return Ok(());
        }
        let event = self.mark(device, other)?;
        self.await_event(device, index, event)?;
        self.all[index].after.insert(other, count);
        Ok(())
    }

    /// An event at the present end of a queue.
    pub fn mark(&mut self, device: &dyn Device, index: usize) -> Result<StreamEvent> {
        let queue = &mut self.all[index];
        let event = queue.event.map_or_else(|| device.create_event(), Ok)?;
        queue.event = Some(event);
        // SAFETY: both were made by this device.
        unsafe { device.record(event, queue.stream) }.map(|()| event)
    }

    /// `event` comes from [`Queues::mark`], on this device or another of its type that stays connected.
    pub fn await_event(&mut self, device: &dyn Device, index: usize, event: StreamEvent) -> Result<()> {
        self.all[index].submitted += 1;
        // SAFETY: see above.
        unsafe { device.wait_event(self.all[index].stream, event) }
    }

    /// The async queues that this one has waited for in full, whose failures are then its own too.
    pub fn awaited(&self, index: usize) -> impl Iterator<Item = usize> {
        let in_full = |&(&other, &count): &(&usize, &u64)| {
            let other = &self.all[other];
            other.number.is_some() && other.submitted == count && !other.is_done()
        };
        self.all[index].after.iter().filter(in_full).map(|(&other, _)| other)
    }

    /// Whether unfinished work on a queue other than `except` uses this memory.
    pub fn in_use(&self, range: &Range<usize>, except: Option<usize>) -> bool {
        let others = self.all.iter().enumerate().filter(|&(index, _)| Some(index) != except);
        others.flat_map(|(_, queue)| &queue.log).any(|(access, _)| overlap(&access.range, range))
    }

    /// Blocks until all work has run. Failures are kept for the program's own waits.
    pub fn drain(&mut self, device: &dyn Device) {
        for queue in self.all.iter_mut().filter(|queue| !queue.is_done()) {
            // SAFETY: the stream is this device's.
            let (result, has_run) = unsafe { settle(device, queue.stream) };
            queue.failure = queue.failure.take().or(result.err());
            if has_run {
                queue.complete(queue.submitted);
            }
        }
    }

    /// Blocks until a queue's work has run, and returns its first failure or that of a queue that it awaited.
    ///
    /// The lock is not held while `block` waits for the stream, so other threads may add work meanwhile.
    pub fn wait<L: DerefMut<Target: AsMut<Self>>>(
        lock: &impl Fn() -> L,
        index: usize,
        block: &impl Fn(Option<u64>, Stream) -> Settled,
    ) -> Result<()> {
        let mut locked = lock();
        let awaited: Vec<usize> = locked.as_mut().awaited(index).collect();
        let queue = &locked.as_mut().all[index];
        let mut result = Ok(());
        if !queue.is_done() {
            let (number, stream, count) = (queue.number, queue.stream, queue.submitted);
            drop(locked);
            let has_run;
            (result, has_run) = block(number, stream);
            locked = lock();
            if has_run {
                locked.as_mut().all[index].complete(count);
            }
        }
        let queue = &mut locked.as_mut().all[index];
        let result = queue.failure.take().map_or(result, Err);
        // A kernel that failed may have left the ticket at any value.
        queue.ticket_is_zero &= result.is_ok();
        drop(locked);
        awaited.into_iter().map(|other| Self::wait(lock, other, block)).fold(Ok(()), Result::and).and(result)
    }

    /// Gives the streams and events back, after [`Queues::drain`]. Returns the first failure.
    pub fn destroy(self, device: &dyn Device) -> Result<()> {
        let destroy = |queue: ActivityQueue| {
            // SAFETY: they are this device's, idle, and dropped here.
            let (event, stream) = unsafe {
                (queue.event.map_or(Ok(()), |event| device.destroy_event(event)), device.destroy_stream(queue.stream))
            };
            queue.failure.map_or(Ok(()), Err).and(event).and(stream)
        };
        self.all.into_iter().map(destroy).fold(Ok(()), Result::and)
    }
}
