//! Copies to, from and between device memory (sections 3.2.26 to 3.2.28 and 3.2.30).
//!
//! Each panics with `acc_error_invalid_data_section` if the elements do not lie within the buffer. The forms that
//! copy to the host or to another device wait for their queue, since the borrow ends with the call.

use super::entry;
use crate::backend::Address;
use crate::base::DeviceType;
use crate::base::error::{Error, ErrorCode, Result};
use crate::data::{Name, Sequence, SequenceMut, Span, check_section};
use crate::events::Origin;
use crate::memory::LockedDevice;
use crate::state::handles::{DeviceBuffer, Plain};
use crate::state::queue::{ASYNC_SYNC, Integer, Queue};
use crate::state::registry::Target;
use crate::state::{Operation, icv};
use std::ops::Range;

fn section(at: usize, count: usize, len: usize) -> Result<Range<usize>> {
    let part = at..at.saturating_add(count);
    check_section("", &part, len).map(|()| part)
}

fn address(work: &LockedDevice<'_>, data: Span) -> Result<Address> {
    let key = work.state.table.find(Name::NONE, data)?.ok_or_else(|| Name::NONE.not_present())?;
    work.state.table[key].typed_address(Name::NONE, data)
}

/// Does `work` on a device with a memory of its own. Returns false on shared memory.
fn queued(
    origin: Origin,
    target: Target,
    queue: impl Integer,
    bytes: usize,
    work: impl FnOnce(&mut LockedDevice<'_>) -> Result<()>,
) -> Result<bool> {
    let Some(operation) = Operation::on(target, origin, Some(Queue::new(queue)))? else { return Ok(false) };
    if bytes == 0 { Ok(true) } else { operation.run(work).and(operation.finish()).map(|()| true) }
}

/// Copies `source` to the elements of `destination` from `at` on.
#[track_caller]
pub fn memcpy_to_device<T: Plain>(destination: &mut DeviceBuffer<T>, at: usize, source: &[T]) {
    memcpy_to_device_async(destination, at, source, ASYNC_SYNC);
}

/// [`memcpy_to_device`] on an async queue. `source` is read before the call returns.
#[track_caller]
pub fn memcpy_to_device_async<T: Plain>(
    destination: &mut DeviceBuffer<T>,
    at: usize,
    source: &[T],
    queue: impl Integer,
) {
    let origin = entry::routine("memcpy_to_device");
    let part = origin.check(section(at, source.len(), destination.len()));
    let to = &mut destination.items_mut()[part];
    let upload = |work: &mut LockedDevice<'_>| work.upload(Name::NONE, Span::of(source), address(work, Span::of(to))?);
    if !origin.check(icv::current().and_then(|target| queued(origin, target, queue, size_of_val(source), upload))) {
        to.copy_from_slice(source);
    }
}

/// Fills `destination` with the elements of `source` from `at` on.
#[track_caller]
pub fn memcpy_from_device<T: Plain>(destination: &mut [T], source: &DeviceBuffer<T>, at: usize) {
    memcpy_from_device_async(destination, source, at, ASYNC_SYNC);
}

/// [`memcpy_from_device`] after the work on an async queue, for which it waits.
#[track_caller]
pub fn memcpy_from_device_async<T: Plain>(
    destination: &mut [T],
    source: &DeviceBuffer<T>,
    at: usize,
    queue: impl Integer,
) {
    let origin = entry::routine("memcpy_from_device");
    let from = &source.items()[origin.check(section(at, destination.len(), source.len()))];
    let download = |work: &mut LockedDevice<'_>| {
        work.download(Name::NONE, address(work, Span::of(from))?, Span::of_mut(destination))
    };
    if !origin.check(icv::current().and_then(|target| queued(origin, target, queue, size_of_val(from), download))) {
        destination.copy_from_slice(from);
    }
}

/// Copies the elements `part` of `source` to those of `destination` from `at` on, within the device.
#[track_caller]
pub fn memcpy_device<T: Plain>(
    destination: &mut DeviceBuffer<T>,
    at: usize,
    source: &DeviceBuffer<T>,
    part: Range<usize>,
) {
    memcpy_device_async(destination, at, source, part, ASYNC_SYNC);
}

/// [`memcpy_device`] on an async queue.
#[track_caller]
pub fn memcpy_device_async<T: Plain>(
    destination: &mut DeviceBuffer<T>,
    at: usize,
    source: &DeviceBuffer<T>,
    part: Range<usize>,
    queue: impl Integer,
) {
    let origin = entry::routine("memcpy_device");
    origin.check(check_section("", &part, source.len()));
    let into = origin.check(section(at, part.len(), destination.len()));
    let (from, to) = (&source.items()[part], &mut destination.items_mut()[into]);
    let bytes = size_of_val(from);
    let copy = |work: &mut LockedDevice<'_>| {
        work.copy_within(address(work, Span::of(from))?, address(work, Span::of(to))?, bytes)
    };
    if !origin.check(icv::current().and_then(|target| queued(origin, target, queue, bytes, copy))) {
        to.copy_from_slice(from);
    }
}

/// Copies one device's copy of `source` over another's copy of `destination`, leaving the host's copies alone.
/// A `source` of `None` is the same array as `destination`.
///
/// # Panics
/// If either is not wholly present on its device, the lengths differ, or a number is no device of the current type.
#[track_caller]
pub fn memcpy_d2d<T: Copy + Send + Sync + 'static>(
    destination: &mut [T],
    source: Option<&[T]>,
    destination_device: impl Integer,
    source_device: impl Integer,
) {
    memcpy_d2d_async(destination, source, destination_device, source_device, ASYNC_SYNC);
}

/// [`memcpy_d2d`] after the work on an async queue of the source device, for which it waits.
#[track_caller]
pub fn memcpy_d2d_async<T: Copy + Send + Sync + 'static>(
    destination: &mut [T],
    source: Option<&[T]>,
    destination_device: impl Integer,
    source_device: impl Integer,
    queue: impl Integer,
) {
    let origin = entry::routine("memcpy_d2d");
    let to = Span::of_mut(destination);
    let from = source.map_or(to, Span::of);
    if from.len != to.len {
        let message = format!("the source has {} elements and the destination {}", from.len, to.len);
        origin.raise(Error::new(ErrorCode::InvalidArgument, format!("{message}; pass slices of one length")));
    }
    origin.check(between_devices(origin, (to, destination_device.widen()), (from, source_device.widen()), queue));
}

/// Copies between two spans of one length, each on a device of the current type.
pub(crate) fn between_devices(
    origin: Origin,
    (to, to_device): (Span, i128),
    (from, from_device): (Span, i128),
    queue: impl Integer,
) -> Result<()> {
    let to_device = icv::device(DeviceType::Current, to_device)?;
    let from_device = icv::device(DeviceType::Current, from_device)?;
    let bytes = to.bytes();
    let mut buffer = Box::<[u8]>::new_uninit_slice(bytes);
    let carried = Span { start: buffer.as_mut_ptr().cast(), ..from };
    let download = |work: &mut LockedDevice<'_>| work.download(Name::NONE, address(work, from)?, carried);
    if queued(origin, from_device, queue, bytes, download)? {
        queued(origin, to_device, ASYNC_SYNC, bytes, |work| work.upload(Name::NONE, carried, address(work, to)?))?;
    } else {
        // SAFETY: both spans are live borrows of that many bytes, and `to` is a mutable one.
        unsafe { to.start.copy_from(from.start, bytes) };
    }
    Ok(())
}
