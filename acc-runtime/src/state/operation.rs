//! One directive's use of one device.

use super::icv;
use super::queue::Queue;
use super::registry::{self, Target};
use super::start::environment;
use crate::base::DeviceType;
use crate::base::error::Result;
use crate::events::{EventContext, Origin};
use crate::memory::globals::directory;
use crate::memory::{Accelerator, LockedDevice};

/// Holds the directive's queue, and keeps the device from being shut down.
pub(crate) struct Operation {
    pub accelerator: &'static Accelerator,
    pub context: EventContext,
    queue: usize,
}

impl Operation {
    /// `None` on shared memory, where there is nothing to queue.
    pub fn on(target: Target, origin: Origin, queue: Option<Queue>) -> Result<Option<Self>> {
        let number = queue.map_or(Ok(None), Queue::value)?;
        target.accelerator().map(|accelerator| Self::begin(accelerator, origin, number)).transpose()
    }

    pub fn on_current(origin: Origin, queue: Option<Queue>) -> Result<Option<Self>> {
        Self::on(icv::current()?, origin, queue)
    }

    pub fn begin(accelerator: &'static Accelerator, origin: Origin, number: Option<u64>) -> Result<Self> {
        let synchronous = environment()?.synchronous;
        let mut state = accelerator.connect(origin)?;
        // A queue exists then only if other code shares its stream, and relies on the order of the work there.
        let number = number.filter(|&number| !synchronous || state.queues.find(number).is_some());
        let queue = state.queues.open(&*accelerator.device, number)?;
        state.users += 1;
        let undeclared = state.directory.is_none() && directory::is_needed();
        let context =
            EventContext { stream: Some(state.queues.all[queue].stream), ..accelerator.context(origin, number) };
        drop(state);
        let operation = Self { accelerator, context, queue };
        if undeclared {
            operation.run(directory::declare())?;
        }
        Ok(operation)
    }

    /// Locks the device for `work`. The caller's memory is not in use afterwards, even if `work` fails.
    pub fn run<R>(&self, work: impl FnOnce(&mut LockedDevice<'_>) -> Result<R>) -> Result<R> {
        /// Also covers a tool that panics between a transfer and the wait.
        struct Borrow<'a>(LockedDevice<'a>);
        impl Drop for Borrow<'_> {
            fn drop(&mut self) {
                if self.0.borrows_host {
                    self.0.drain();
                }
            }
        }
        let mut locked = Borrow(self.accelerator.work(self.context, self.queue));
        let result = work(&mut locked.0);
        let borrows_host = std::mem::take(&mut locked.0.borrows_host);
        drop(locked);
        if borrows_host { self.synchronize().and(result) } else { result }
    }

    pub fn synchronize(&self) -> Result<()> {
        self.accelerator.wait(self.context, self.queue, true)
    }

    /// Waits for the work of a synchronous directive.
    pub fn finish(&self) -> Result<()> {
        if self.context.queue.is_none() { self.synchronize() } else { Ok(()) }
    }

    /// The `wait` clause: later work waits for these queues, or for all, of this device or another of its type.
    /// Only a synchronous operation blocks the host.
    pub fn wait_for(&self, device_number: Option<i128>, queues: &[Queue]) -> Result<()> {
        let other = match device_number {
            Some(number) if number != self.accelerator.number as i128 => {
                Self::on(registry::device(self.accelerator.backend, number)?, self.context.origin, None)?
            }
            _ => None,
        };
        let source = other.as_ref().unwrap_or(self);
        let awaited = source.indices(queues)?;
        if self.context.queue.is_none() {
            return awaited
                .into_iter()
                .map(|index| source.accelerator.wait(source.context, index, false))
                .fold(Ok(()), Result::and);
        }
        let device = &*self.accelerator.device;
        awaited.into_iter().try_for_each(|index| match &other {
            None => self.accelerator.lock().queues.order(device, self.queue, index),
            Some(other) => {
                let event = other.accelerator.lock().queues.mark(&*other.accelerator.device, index)?;
                self.accelerator.lock().queues.await_event(device, self.queue, event)
            }
        })
    }

    /// Whether these queues, or all, have run their work. If so, it counts as a wait.
    pub fn test(&self, queues: &[Queue]) -> Result<bool> {
        for index in self.indices(queues)? {
            let stream = self.accelerator.lock().queues.all[index].stream;
            // SAFETY: the stream is this device's, and lives as long as this operation.
            if !unsafe { self.accelerator.device.is_idle(stream) }? {
                return Ok(false);
            }
            self.accelerator.wait(self.context, index, true)?;
        }
        Ok(true)
    }

    fn indices(&self, queues: &[Queue]) -> Result<Vec<usize>> {
        let numbers = queues.iter().map(|queue| queue.value()).collect::<Result<Vec<_>>>()?;
        let known = &mut self.accelerator.lock().queues;
        let named = numbers.into_iter().filter_map(|number| known.find(number?));
        let indices: Vec<usize> = if queues.is_empty() { known.numbered().to_vec() } else { named.collect() };
        indices.iter().for_each(|&index| known.all[index].count_foreign_work());
        Ok(indices)
    }

    /// The `wait` clause or directive on any device. On shared memory nothing is queued, but the numbers are checked.
    pub fn wait_on(operation: Option<&Self>, device_number: Option<i128>, queues: &[Queue]) -> Result<()> {
        if let Some(operation) = operation {
            return operation.wait_for(device_number, queues);
        }
        device_number.map(|number| icv::device(DeviceType::Host, number)).transpose()?;
        queues.iter().try_for_each(|queue| queue.value().map(drop))
    }
}

impl Drop for Operation {
    fn drop(&mut self) {
        let mut state = self.accelerator.lock();
        state.queues.close(self.queue);
        self.accelerator.release(state);
    }
}
