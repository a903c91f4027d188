//! Device memory by its address (sections 3.2.16, 3.2.17, 3.2.21, 3.2.22, 3.2.26 to 3.2.28 and 3.2.30).

use super::{VoidPointer, pointer, queued, section};
use crate::api::{self, ASYNC_SYNC};
use crate::base::error::{Error, ErrorCode, Result};
use crate::data::{Name, Span};
use crate::events::Origin;
use crate::memory::{Block, LockedDevice, Owner, overlap, shared_memory};
use std::ffi::c_int;
use std::ptr;

unsafe extern "C" {
    safe fn malloc(bytes: usize) -> VoidPointer;
    fn free(memory: VoidPointer);
}

fn allocate(work: &mut LockedDevice<'_>, bytes: usize) -> Result<VoidPointer> {
    match work.allocate(bytes, 1) {
        Ok(block) => Ok(pointer(work.state.allocations.entry(block.address).or_insert(block).address)),
        Err(error) if error.code() == ErrorCode::OutOfMemory => Ok(ptr::null_mut()),
        Err(error) => Err(error),
    }
}

fn release(work: &mut LockedDevice<'_>, memory: VoidPointer) -> Result<()> {
    let is_mapped = |block: &Block| work.state.table.on_device(block.range()).is_some();
    if work.state.allocations.get(&memory.addr()).is_some_and(is_mapped) {
        return Err(Error::new(ErrorCode::Present, "the memory is still mapped; call `acc_unmap_data` first"));
    }
    let unknown = || format!("`acc_malloc` did not give {memory:p} on this device, or it has been freed");
    let block = work.state.allocations.remove(&memory.addr());
    block.map(|block| work.recycle(block)).ok_or_else(|| Error::new(ErrorCode::InvalidArgument, unknown()))
}

fn map(work: &mut LockedDevice<'_>, host: Span, memory: VoidPointer) -> Result<()> {
    if work.state.table.on_device(memory.addr()..memory.addr() + host.len).is_some() {
        let message =
            format!("some of the {} bytes at {memory:p} are the device's copy of other data already", host.len);
        return Err(Error::new(ErrorCode::Present, message));
    }
    work.require_absent(host)?;
    work.own(host, (memory.addr(), None), Owner::Mapped);
    Ok(())
}

fn unmap(work: &mut LockedDevice<'_>, start: Span) -> Result<()> {
    // Only the table knows the size and the type.
    let mapping = work.state.table.containing(start.host());
    let host =
        mapping.map_or(start, |found| Span { len: found.host.len() / found.kind.size, kind: found.kind, ..start });
    let (_, block) = work.take_memory(host, Owner::Mapped)?;
    // What Rust mapped has an owner no longer, so `acc_free` may release it.
    work.state.allocations.extend(block.map(|block| (block.address, block)));
    Ok(())
}

type Copier = fn(&mut LockedDevice<'_>, Span, Span) -> Result<()>;

const UPLOAD: Copier = |work, to, from| work.upload(Name::NONE, from, to.start.addr());
const DOWNLOAD: Copier = |work, to, from| work.download(Name::NONE, from.start.addr(), to);
const WITHIN: Copier = |work, to, from| {
    if overlap(&to.host(), &from.host()) {
        return Err(Error::new(ErrorCode::InvalidArgument, "the two ranges overlap; copy through a third"));
    }
    work.copy_within(from.start.addr(), to.start.addr(), from.len)
};

/// # Safety
/// On shared memory both are addresses of the host, with that many bytes.
unsafe fn copy(origin: Origin, copier: Copier, to: VoidPointer, from: VoidPointer, bytes: usize, queue: c_int) {
    let (to, from) = (section(origin, to, bytes), section(origin, from, bytes));
    let copy = |work: &mut LockedDevice<'_>| {
        if bytes == 0 || to.start == from.start { Ok(()) } else { copier(work, to, from) }
    };
    if queued(origin, queue, copy).is_none() {
        // SAFETY: the caller's promise.
        unsafe { to.start.copy_from(from.start, bytes) }
    }
}

/// Exports a copy between addresses and its `_async` form.
macro_rules! copies {
    ($($name:ident, $queued:ident => $copier:ident;)*) => {$(
        export! {
            fn $name(to: VoidPointer, from: VoidPointer, bytes: usize) as origin {
                // SAFETY: the routine's contract.
                unsafe { copy(origin, $copier, to, from, bytes, ASYNC_SYNC) }
            }
            fn $queued(to: VoidPointer, from: VoidPointer, bytes: usize, queue: c_int) as origin {
                // SAFETY: the routine's contract.
                unsafe { copy(origin, $copier, to, from, bytes, queue) }
            }
        }
    )*};
}

copies! {
    acc_memcpy_to_device, acc_memcpy_to_device_async => UPLOAD;
    acc_memcpy_from_device, acc_memcpy_from_device_async => DOWNLOAD;
    acc_memcpy_device, acc_memcpy_device_async => WITHIN;
}

fn between_devices(origin: Origin, ends: [(VoidPointer, c_int); 2], bytes: usize, queue: c_int) {
    let [to, from] = ends.map(|(data, device)| (section(origin, data, bytes), device.into()));
    origin.check(api::between_devices(origin, to, from, queue));
}

/// Does `work` unless the current device shares the host's memory, where nothing can be mapped.
fn mapping(origin: Origin, work: impl FnOnce(&mut LockedDevice<'_>) -> Result<()>) {
    origin.check(queued(origin, ASYNC_SYNC, work).ok_or_else(shared_memory));
}

export! {
    fn acc_malloc(bytes: usize) -> VoidPointer as origin {
        if bytes == 0 || bytes > isize::MAX as usize {
            return ptr::null_mut();
        }
        queued(origin, ASYNC_SYNC, |work| allocate(work, bytes)).unwrap_or_else(|| malloc(bytes))
    }
    fn acc_free(memory: VoidPointer) as origin {
        if !memory.is_null() && queued(origin, ASYNC_SYNC, |work| release(work, memory)).is_none() {
            // SAFETY: on shared memory `acc_malloc` took it from `malloc`.
            unsafe { free(memory) }
        }
    }
    fn acc_map_data(data: VoidPointer, memory: VoidPointer, bytes: usize) as origin {
        if bytes == 0 {
            origin.raise(Error::new(ErrorCode::InvalidArgument, "`acc_map_data` needs at least one byte"));
        }
        section(origin, memory, bytes);
        let host = section(origin, data, bytes);
        mapping(origin, |work| map(work, host, memory))
    }
    fn acc_unmap_data(data: VoidPointer) as origin {
        let start = section(origin, data, 1);
        mapping(origin, |work| unmap(work, start))
    }

    fn acc_memcpy_d2d(to: VoidPointer, from: VoidPointer, bytes: usize, to_device: c_int, from_device: c_int) as origin {
        between_devices(origin, [(to, to_device), (from, from_device)], bytes, ASYNC_SYNC)
    }
    fn acc_memcpy_d2d_async(
        to: VoidPointer, from: VoidPointer, bytes: usize, to_device: c_int, from_device: c_int, queue: c_int
    ) as origin {
        between_devices(origin, [(to, to_device), (from, from_device)], bytes, queue)
    }
}
