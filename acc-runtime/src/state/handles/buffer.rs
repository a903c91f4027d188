//! Memory that exists only on a device (sections 3.2.16, 3.2.17, 3.2.21 and 3.2.22).

use crate::backend::Address;
use crate::base::error::{Error, ErrorCode, Result};
use crate::construct::directive::DevicePtr;
use crate::data::{Sequence, SequenceMut, Span};
use crate::events::Origin;
use crate::memory::{Accelerator, Memory, Name, Owner, Work, not_mapped, shared_memory};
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
    pub(super) host: Box<[T]>,
    home: Option<Home>,
    origin: Origin,
}

#[derive(Clone, Copy)]
struct Home {
    accelerator: &'static Accelerator,
    epoch: u64,
    address: Address,
}

/// Allocates `len` zeroed elements on the current device.
///
/// # Errors
/// `OutOfMemory`, or the reason why there is no device.
#[track_caller]
pub fn malloc<T: Plain>(len: usize) -> Result<DeviceBuffer<T>> {
    let origin = Origin::routine("malloc");
    origin.report(DeviceBuffer::new(origin, len, |work, bytes| {
        let block = work.allocate(bytes, align_of::<T>())?;
        let address = block.aligned(align_of::<T>());
        match work.zero(address, bytes) {
            Ok(()) => Ok((address, Some(block))),
            Err(error) => {
                work.recycle(block);
                Err(error)
            }
        }
    }))
}

/// Frees device memory, as dropping it does.
pub fn free<T: Plain>(buffer: DeviceBuffer<T>) {
    drop(buffer);
}

/// Makes `buffer` the device's copy of `data`, until [`unmap_data`]. Nothing is copied.
///
/// # Panics
/// If any of `data` is present, it is empty, the lengths differ, or the current device shares the host's memory.
#[track_caller]
pub fn map_data<T: Plain>(data: &[T], mut buffer: DeviceBuffer<T>) {
    let (origin, span) = (Origin::routine("map_data"), Span::of(data));
    if span.bytes() == 0 || data.len() != buffer.len() {
        let lengths = format!("the data has {} elements and the buffer {}", data.len(), buffer.len());
        let message = format!("{lengths}; `map_data` needs the same number, and at least one byte");
        origin.raise(Error::new(ErrorCode::InvalidArgument, message));
    }
    let home = origin.check(buffer.home().and_then(|home| home.ok_or_else(shared_memory)));
    origin.check(Operation::begin(home.accelerator, origin, None).and_then(|operation| {
        operation.run(|work| {
            work.require_absent(span)?;
            let memory = work.take_memory(Span::of(&buffer.host), Owner::Buffer)?;
            buffer.home = None;
            work.own(span, memory, Owner::Mapped);
            Ok(())
        })
    }));
}

/// Ends the lifetime that [`map_data`] began for `data`, and gives the memory back. Nothing is copied.
///
/// # Panics
/// If `map_data` was not called with this very data, or a data region still holds it.
#[track_caller]
pub fn unmap_data<T: Plain>(data: &[T]) -> DeviceBuffer<T> {
    let (origin, span) = (Origin::routine("unmap_data"), Span::of(data));
    let buffer = origin.check(DeviceBuffer::new(origin, data.len(), |work, _| work.take_memory(span, Owner::Mapped)));
    if buffer.home.is_none() {
        origin.raise(if span.bytes() == 0 { not_mapped() } else { shared_memory() });
    }
    buffer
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
    fn new(origin: Origin, len: usize, memory: impl FnOnce(&mut Work<'_>, usize) -> Result<Memory>) -> Result<Self> {
        let too_long = |()| {
            Error::new(
                ErrorCode::OutOfMemory,
                format!("{len} elements of {} bytes do not fit in memory", size_of::<T>()),
            )
        };
        let mut buffer = Self { host: bytemuck::try_zeroed_slice_box(len).map_err(too_long)?, home: None, origin };
        let span = Span::of(&buffer.host);
        let Some(operation) = Operation::on_current(origin, None)?.filter(|_| span.bytes() > 0) else {
            return Ok(buffer);
        };
        operation.run(|work| {
            if let Some(stale) = work.state.table.overlapping(span.host()).next() {
                let message = format!(
                    "{} of {} was dropped while it was present; remove it with `exit_data!` first, or keep it in an `acc::Present`",
                    stale.name, stale.origin
                );
                return Err(Error::new(ErrorCode::Present, message));
            }
            let memory = memory(work, span.bytes())?;
            buffer.home = Some(Home { accelerator: operation.accelerator, epoch: work.state.epoch, address: memory.0 });
            work.own(span, memory, Owner::Buffer);
            ANY_MADE.store(true, Ordering::Relaxed);
            Ok(())
        })?;
        operation.finish().map(|()| buffer)
    }

    /// Wraps memory that other code has allocated on the current device. Dropping the buffer does not free it.
    ///
    /// # Errors
    /// `InvalidNullPointer`, or `InvalidArgument` on the host device.
    ///
    /// # Safety
    /// `start` is aligned and holds `len` valid elements on the current device. Until the buffer is dropped and its
    /// queued work has run, the memory stays allocated and other code does not use it at the same time. A buffer that
    /// goes to [`map_data`] lives on in the mapping, and then in what [`unmap_data`] returns.
    #[track_caller]
    pub unsafe fn from_raw(start: *mut T, len: usize) -> Result<Self> {
        let origin = Origin::routine("DeviceBuffer::from_raw");
        let wrap = || match icv::current()?.accelerator() {
            _ if start.is_null() => Err(Error::new(ErrorCode::InvalidNullPointer, "the device address is null")),
            None => Err(shared_memory()),
            Some(_) => Self::new(origin, len, |_, _| Ok((start.expose_provenance(), None))),
        };
        origin.report(wrap())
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
            self.home.map_or_else(|| self.host.as_ptr().expose_provenance(), |home| home.address),
            self.len(),
        )
    }

    /// Checks that the memory is still there, and on the current device.
    fn home(&self) -> Result<Option<Home>> {
        let why = match (self.home, icv::current()?.accelerator()) {
            (None, None) => return Ok(None),
            (None, _) if size_of_val(&*self.host) == 0 => return Ok(None),
            (Some(home), Some(current)) if std::ptr::eq(home.accelerator, current) => {
                if home.epoch == current.epoch() {
                    return Ok(Some(home));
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
        let Some(home) = self.home.filter(|home| home.epoch == home.accelerator.epoch()) else { return };
        let release = |work: &mut Work<'_>| {
            let Some(key) = work.state.table.find(Name::NONE, Span::of(&self.host))? else { return Ok(()) };
            // The memory goes even if a data region still names the buffer.
            let mapping = &mut work.state.table[key];
            (mapping.owner, mapping.dynamic) = (None, 0);
            std::mem::take(&mut mapping.claims).iter().for_each(|claim| _ = work.state.table.claims.remove(claim));
            work.delete_if_unused(key);
            Ok(())
        };
        let operation = Operation::begin(home.accelerator, self.origin, None);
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
        Origin::routine("DeviceBuffer").check_in_drop(self.home().map(drop));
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
