//! What every device with a memory of its own shares: the present table, the caches of freed blocks and the queues.
//!
//! One lock guards all three. It is held while work is queued, and released before the host waits. Nothing here knows
//! which device is current.

mod actions;
mod allocator;
mod claims;
mod exit;
#[doc(hidden)]
pub(crate) mod globals;
pub(crate) mod inbox;
mod owned;
mod queues;
mod ranges;
mod table;
mod transfer;

pub use actions::Clause;
pub(crate) use allocator::Block;
pub(crate) use claims::Claims;
pub(crate) use owned::{Memory, not_mapped, shared_memory};
pub(crate) use queues::Access;
pub(crate) use ranges::overlap;
pub(crate) use table::{Claim, Fit, Key, Mapping, Owner, Table};

use crate::backend::{Backend, Device, Execution};
use crate::base::DeviceType;
use crate::base::error::{Error, ErrorCode, Result};
use crate::events::{EventContext, Origin, RuntimeEvent, reentry};
use crate::memory::globals::directory::Directory;
use allocator::{BlockCache, MemorySpace};
use queues::Queues;
use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};

pub(crate) struct Accelerator {
    pub backend: &'static dyn Backend,
    pub number: usize,
    pub device: Box<dyn Device>,
    state: Mutex<DeviceState>,
}

#[derive(Default)]
pub(crate) struct DeviceState {
    connected: bool,
    /// Operations in progress and undelivered downloads. They hold queues and keys, so they bar a shutdown.
    pub users: usize,
    /// An error callback has asked for a shutdown, which waits for the directive that failed to let go.
    closing: Option<Origin>,
    /// How often the device has been shut down.
    pub epoch: u64,
    pub next_claim: Claim,
    pub table: Table,
    pub queues: Queues,
    pub directory: Option<Directory>,
    /// What `acc_malloc` has given to C code.
    pub allocations: std::collections::HashMap<usize, Block>,
    memory: BlockCache,
    pinned: BlockCache,
}

impl AsMut<Queues> for DeviceState {
    fn as_mut(&mut self) -> &mut Queues {
        &mut self.queues
    }
}

/// A locked device, and the queue that work goes to.
pub(crate) struct LockedDevice<'a> {
    accelerator: &'static Accelerator,
    pub state: MutexGuard<'a, DeviceState>,
    pub context: EventContext,
    pub queue: usize,
    /// Whether a queued transfer uses the caller's memory.
    pub borrows_host: bool,
}

impl LockedDevice<'_> {
    pub fn device(&self) -> &'static dyn Device {
        &*self.accelerator.device
    }

    pub fn drain(&mut self) {
        let device = self.device();
        self.state.queues.drain(device);
    }
}

impl Accelerator {
    pub fn new(backend: &'static dyn Backend, number: usize, device: Box<dyn Device>) -> Self {
        Self { backend, number, device, state: Mutex::default() }
    }

    pub fn identity(&self) -> (DeviceType, usize) {
        (self.backend.device_type(), self.number)
    }

    pub fn lock(&self) -> MutexGuard<'_, DeviceState> {
        reentry::refuse_directives();
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Changes when the device's data is lost: at a shutdown, and in a child that cannot use its parent's device.
    pub fn epoch(&self) -> u64 {
        if self.device.check_process().is_ok() { self.lock().epoch } else { u64::MAX }
    }

    pub fn try_lock(&self) -> Option<MutexGuard<'_, DeviceState>> {
        match self.state.try_lock() {
            Err(TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
            state => state.ok(),
        }
    }

    pub fn context(&self, origin: Origin, queue: Option<u64>) -> EventContext {
        EventContext {
            origin,
            device_type: self.backend.device_type(),
            device_number: self.number,
            queue,
            stream: None,
        }
    }

    pub fn work(&'static self, context: EventContext, queue: usize) -> LockedDevice<'static> {
        LockedDevice { accelerator: self, state: self.lock(), context, queue, borrows_host: false }
    }

    /// Locks the device, and initialises it if need be.
    pub fn connect(&'static self, origin: Origin) -> Result<MutexGuard<'static, DeviceState>> {
        self.device.check_process()?;
        let mut state = self.lock();
        if !state.connected {
            self.context(origin, None).around(RuntimeEvent::DeviceInit, || self.device.init())?;
            state.connected = true;
            if self.backend.execution() == Execution::Gpu && state.epoch == 0 {
                exit::finish_queues_at_exit(self);
            }
        }
        Ok(state)
    }

    /// Memory that the cache holds for reuse counts as free.
    pub fn free_memory(&'static self, origin: Origin) -> Result<usize> {
        let state = self.connect(origin)?;
        Ok(self.device.free_memory()? + state.memory.spare_bytes)
    }

    /// Blocks until a queue's work has run, and returns its first failure. The caller is one of the users.
    pub fn wait(&self, context: EventContext, index: usize, implicit: bool) -> Result<()> {
        Queues::wait(&|| self.lock(), index, &|queue, stream| {
            let context = EventContext { queue, stream: Some(stream), ..context };
            // The queues that this one has waited for come too, unasked.
            let is_implicit = || implicit || self.lock().queues.all[index].stream != stream;
            // SAFETY: the stream is this device's, and lives while the device has users.
            context.around(
                |edge| RuntimeEvent::Wait(edge, is_implicit()),
                || unsafe { queues::settle(&*self.device, stream) },
            )
        })
    }

    /// One of the users is done.
    pub fn release(&'static self, mut state: MutexGuard<'_, DeviceState>) {
        state.users -= 1;
        let is_unused = state.users == 0;
        if let Some(origin) = state.closing.take_if(|_| is_unused) {
            drop(state);
            origin.check_in_drop(self.shutdown(origin));
        }
    }

    /// Ends all data lifetimes and disconnects (section 2.14.2).
    pub fn shutdown(&'static self, origin: Origin) -> Result<()> {
        self.device.check_process()?;
        let context = self.context(origin, None);
        let mut work = self.work(context, 0);
        if work.state.users > 0 && reentry::is_handling_error() {
            work.drain();
            work.state.closing = Some(origin);
            return Ok(());
        }
        if work.state.users > 0 {
            let message = "the device is in use by another thread or by an async download; wait for that first";
            return Err(Error::new(ErrorCode::DeviceShutdown, message));
        }
        if !work.state.connected {
            return Ok(());
        }
        context.around(RuntimeEvent::DeviceShutdown, || {
            work.drain();
            work.state.table.keys().into_iter().for_each(|key| work.delete(key));
            work.state.table.claims.clear();
            let tickets: Vec<Block> =
                work.state.queues.all.iter_mut().filter_map(|queue| queue.ticket.take()).collect();
            let directory = work.state.directory.take().map(|directory| directory.block);
            let allocations = std::mem::take(&mut work.state.allocations).into_values();
            tickets.into_iter().chain(directory).chain(allocations).for_each(|block| work.recycle(block));
            // With the queues gone no block counts as in use, even on a device that has crashed.
            let queues = std::mem::take(&mut work.state.queues);
            let freed = work.trim(MemorySpace::Device).and(work.trim(MemorySpace::Pinned));
            let destroyed = queues.destroy(work.device());
            work.state.connected = false;
            work.state.epoch += 1;
            destroyed.and(freed).and(self.device.shutdown())
        })
    }
}
