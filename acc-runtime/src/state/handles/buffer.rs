//! Memory that exists only on a device.

use super::pointer::DevicePtr;
use crate::backend::Address;
use crate::base::error::{Error, ErrorCode, Result};
use crate::data::{Name, Sequence, SequenceMut, Span};
use crate::events::Origin;
use crate::memory::{Accelerator, LockedDevice, Memory, Owner, shared_memory};
use crate::state::{Operation, icv};
use bytemuck::Zeroable;
use std::sync::atomic::{AtomicBool, Ordering};

/// What a [`DeviceBuffer`] can hold: plain data that starts as zero bytes.
pub trait Plain: Zeroable + Copy + Send + Sync + 'static {}

impl<T: Zeroable + Copy + Send + Sync + 'static> Plain for T {}

/// An array in the memory of one device. A kernel indexes it like a slice, under a `deviceptr` clause or with none.
///
/// Dropping it frees the memory, after any queued work that uses it. The host has no copy: a construct that `if` or
/// `self` keeps on the host cannot use it, and its `firstprivate` copies start as zeros.
pub struct DeviceBuffer<T: Plain> {
    /// On shared memory, the array. Otherwise untouched pages, whose addresses are its key in the present table.
    host: Box<[T]>,
    placement: Option<Placement>,
    origin: Origin,
}

#[derive(Clone, Copy)]
struct Placement {
    accelerator: &'static Accelerator,
    epoch: u64,
    address: Address,
}

/// Spares the constructs of other programs a look-up.
static ANY_MADE: AtomicBool = AtomicBool::new(false);

/// Whether this is a buffer in the current device's own memory.
pub(crate) fn is_buffer(data: Span) -> bool {
    let is_there = |accelerator: &Accelerator| {
        accelerator.lock().table.containing(data.host()).is_some_and(|mapping| mapping.owner == Some(Owner::Buffer))
    };
    ANY_MADE.load(Ordering::Relaxed)
        && data.bytes() > 0
        && icv::current().is_ok_and(|target| target.accelerator().is_some_and(is_there))
}

impl<T: Plain> DeviceBuffer<T> {
    pub(crate) fn new(
        origin: Origin,
        len: usize,
        memory: impl FnOnce(&mut LockedDevice<'_>, usize) -> Result<Memory>,
    ) -> Result<Self> {
        let too_long = |()| {
            Error::new(
                ErrorCode::OutOfMemory,
                format!("{len} elements of {} bytes do not fit in memory", size_of::<T>()),
            )
        };
        let mut buffer = Self { host: bytemuck::try_zeroed_slice_box(len).map_err(too_long)?, placement: None, origin };
        let span = Span::of(&buffer.host);
        let Some(operation) = Operation::on_current(origin, None)?.filter(|_| span.bytes() > 0) else {
            return Ok(buffer);
        };
        operation.run(|work| {
            if let Some(stale) = work.state.table.overlapping(span.host()).next() {
                let message = format!(
                    "{} of {} was dropped while it was present; remove it with `exit_data!` first, \
                     or keep it in an `acc::Present`",
                    stale.name, stale.origin
                );
                return Err(Error::new(ErrorCode::Present, message));
            }
            let memory = memory(work, span.bytes())?;
            buffer.placement =
                Some(Placement { accelerator: operation.accelerator, epoch: work.state.epoch, address: memory.0 });
            work.own(span, memory, Owner::Buffer);
            ANY_MADE.store(true, Ordering::Relaxed);
            Ok(())
        })?;
        operation.finish().map(|()| buffer)
    }

    /// The number of elements.
    pub fn len(&self) -> usize {
        self.host.len()
    }

    /// Whether there are no elements.
    pub fn is_empty(&self) -> bool {
        self.host.is_empty()
    }

    /// Its place in device memory.
    pub fn device_ptr(&self) -> DevicePtr<T> {
        DevicePtr::new(
            self.placement.map_or_else(|| self.host.as_ptr().expose_provenance(), |placement| placement.address),
            self.len(),
        )
    }

    pub(crate) fn is_in_device_memory(&self) -> bool {
        self.placement.is_some()
    }

    /// Gives its memory to a mapping of `data`, which is as long.
    pub(crate) fn map(&mut self, origin: Origin, data: Span) -> Result<()> {
        let placement = self.placement()?.ok_or_else(shared_memory)?;
        Operation::begin(placement.accelerator, origin, None)?.run(|work| {
            work.require_absent(data)?;
            let memory = work.take_memory(Span::of(&self.host), Owner::Buffer)?;
            self.placement = None;
            work.own(data, memory, Owner::Mapped);
            Ok(())
        })
    }

    /// Checks that the memory is still there, and on the current device.
    fn placement(&self) -> Result<Option<Placement>> {
        let why = match (self.placement, icv::current()?.accelerator()) {
            (None, None) => return Ok(None),
            (None, _) if size_of_val(&*self.host) == 0 => return Ok(None),
            (Some(placement), Some(current)) if std::ptr::eq(placement.accelerator, current) => {
                if placement.epoch == current.epoch() {
                    return Ok(Some(placement));
                }
                "was freed when its device was shut down; allocate it again"
            }
            _ => "is on another device than the current one; switch back, or allocate it here",
        };
        Err(Error::new(ErrorCode::NotPresent, format!("the buffer of {} {why}", self.origin)))
    }
}

impl<T: Plain> Drop for DeviceBuffer<T> {
    fn drop(&mut self) {
        let Some(placement) = self.placement.filter(|placement| placement.epoch == placement.accelerator.epoch())
        else {
            return;
        };
        let release = |work: &mut LockedDevice<'_>| {
            let Some(key) = work.state.table.find(Name::NONE, Span::of(&self.host))? else { return Ok(()) };
            // The memory goes even if a data region still names the buffer.
            let mapping = &mut work.state.table[key];
            (mapping.owner, mapping.dynamic) = (None, 0);
            std::mem::take(&mut mapping.claims).iter().for_each(|claim| _ = work.state.table.claims.remove(claim));
            work.delete_if_unused(key);
            Ok(())
        };
        let operation = Operation::begin(placement.accelerator, self.origin, None);
        self.origin.check_in_drop(operation.and_then(|operation| operation.run(release)));
    }
}

impl<T: Plain> std::fmt::Debug for DeviceBuffer<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("DeviceBuffer").field(&self.device_ptr()).finish()
    }
}

// SAFETY: the box stays where it is.
unsafe impl<T: Plain> Sequence for DeviceBuffer<T> {
    type Item = T;

    #[track_caller]
    fn items(&self) -> &[T] {
        // A data region asks again when a panic leaves it.
        Origin::routine("DeviceBuffer").check_in_drop(self.placement().map(drop));
        &self.host
    }
}

impl<T: Plain> SequenceMut for DeviceBuffer<T> {
    #[track_caller]
    fn items_mut(&mut self) -> &mut [T] {
        self.items();
        &mut self.host
    }
}
