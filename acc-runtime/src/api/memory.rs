//! Allocating and mapping device memory (sections 3.2.16, 3.2.17, 3.2.21 and 3.2.22).

use super::entry;
use crate::base::error::{Error, ErrorCode, Result};
use crate::data::Span;
use crate::memory::{Owner, not_mapped, shared_memory};
use crate::state::handles::{DeviceBuffer, Plain};
use crate::state::icv;

/// Allocates `len` zeroed elements on the current device.
///
/// # Errors
/// `OutOfMemory`, or the reason why there is no device.
#[track_caller]
pub fn malloc<T: Plain>(len: usize) -> Result<DeviceBuffer<T>> {
    let origin = entry::routine("malloc");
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
    let (origin, span) = (entry::routine("map_data"), Span::of(data));
    if span.bytes() == 0 || data.len() != buffer.len() {
        let lengths = format!("the data has {} elements and the buffer {}", data.len(), buffer.len());
        let message = format!("{lengths}; `map_data` needs the same number, and at least one byte");
        origin.raise(Error::new(ErrorCode::InvalidArgument, message));
    }
    origin.check(buffer.map(origin, span));
}

/// Ends the lifetime that [`map_data`] began for `data`, and gives the memory back. Nothing is copied.
///
/// # Panics
/// If `map_data` was not called with this very data, or a data region still holds it.
#[track_caller]
pub fn unmap_data<T: Plain>(data: &[T]) -> DeviceBuffer<T> {
    let (origin, span) = (entry::routine("unmap_data"), Span::of(data));
    let buffer = origin.check(DeviceBuffer::new(origin, data.len(), |work, _| work.take_memory(span, Owner::Mapped)));
    if !buffer.is_in_device_memory() {
        origin.raise(if span.bytes() == 0 { not_mapped() } else { shared_memory() });
    }
    buffer
}

impl<T: Plain> DeviceBuffer<T> {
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
        let origin = entry::routine("DeviceBuffer::from_raw");
        let wrap = || match icv::current()?.accelerator() {
            _ if start.is_null() => Err(Error::new(ErrorCode::InvalidNullPointer, "the device address is null")),
            None => Err(shared_memory()),
            Some(_) => Self::new(origin, len, |_, _| Ok((start.expose_provenance(), None))),
        };
        origin.report(wrap())
    }
}
