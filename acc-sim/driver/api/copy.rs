//! Copies and memsets, which wait only where "API synchronization behavior" in NVIDIA's manual says so.
//!
//! A stream of `None` means the synchronous form of a function.

use crate::handle::Handle;
use crate::memory::Memory;
use crate::pointer::{In, Out};
use crate::state::{Driver, LEGACY_STREAM};
use crate::status::{INVALID_CONTEXT, INVALID_VALUE, Result, require};
use crate::storage::Storage;
use crate::work::Work;

fn is_known(driver: &Driver, address: u64, bytes: usize) -> bool {
    driver.memory.find(address, bytes as u64).is_some()
}

fn submit(driver: &mut Driver, stream: usize, work: Work, waits: bool) -> Result {
    let clock = driver.queue.submit(stream, work);
    if waits { driver.wait(&clock, driver.queue.streams[stream].context) } else { Ok(()) }
}

/// Copies between allocations or pinned memory.
pub fn within(driver: &mut Driver, to: u64, from: u64, bytes: usize, stream: Option<Handle>) -> Result {
    let index = driver.usable_stream(stream.unwrap_or(LEGACY_STREAM))?;
    if bytes == 0 {
        return Ok(());
    }
    require(is_known(driver, to, bytes) && is_known(driver, from, bytes), INVALID_VALUE)?;
    let involves_host = !(Memory::is_device_address(to) && Memory::is_device_address(from));
    submit(driver, index, Work::Copy { to, from, len: bytes as u64 }, stream.is_none() && involves_host)
}

pub fn between_peers(driver: &mut Driver, ends: [(u64, Handle); 2], bytes: usize, stream: Option<Handle>) -> Result {
    require(ends.iter().all(|(_, context)| driver.contexts.contains_key(context)), INVALID_CONTEXT)?;
    if stream.is_some() {
        return within(driver, ends[0].0, ends[1].0, bytes, stream);
    }
    // The synchronous form is in order with all work of the three contexts, without blocking the host.
    let involved = [driver.current()?.context, ends[0].1, ends[1].1];
    let legacy = driver.stream(LEGACY_STREAM)?;
    let before = driver.queue.all_of(|stream| involved.contains(&stream.context));
    driver.queue.streams[legacy].clock.join(&before);
    within(driver, ends[0].0, ends[1].0, bytes, None)?;
    let after = driver.queue.frontier(legacy);
    let streams = driver.queue.streams.iter_mut();
    streams.filter(|stream| involved.contains(&stream.context)).for_each(|stream| stream.clock.join(&after));
    Ok(())
}

pub fn upload(driver: &mut Driver, to: u64, from: In<u8>, bytes: usize, stream: Option<Handle>) -> Result {
    if bytes == 0 || is_known(driver, from.address(), bytes) {
        return within(driver, to, from.address(), bytes, stream);
    }
    let index = driver.usable_stream(stream.unwrap_or(LEGACY_STREAM))?;
    require(is_known(driver, to, bytes) && !Memory::is_device_address(from.address()), INVALID_VALUE)?;
    if stream.is_none() {
        driver.wait(&driver.queue.frontier(index), driver.queue.streams[index].context)?;
    }
    // Even the synchronous form returns once pageable memory is staged, before the bytes have arrived.
    let waits = !Memory::is_device_address(to);
    submit(driver, index, Work::Upload { to, staged: from.bytes(bytes)? }, waits)
}

pub fn download(driver: &mut Driver, to: Out<u8>, from: u64, bytes: usize, stream: Option<Handle>) -> Result {
    if bytes == 0 || is_known(driver, to.address(), bytes) {
        return within(driver, to.address(), from, bytes, stream);
    }
    let index = driver.usable_stream(stream.unwrap_or(LEGACY_STREAM))?;
    to.check()?;
    require(is_known(driver, from, bytes) && !Memory::is_device_address(to.address()), INVALID_VALUE)?;
    // SAFETY: the caller provides the buffer, and the copy is done or dropped before this call returns.
    let to = unsafe { Storage::borrowed(to.address() as *mut u8, bytes) };
    submit(driver, index, Work::Download { to, from }, true)
}

/// Infers the direction from the addresses.
pub fn unified(driver: &mut Driver, to: Out<u8>, from: In<u8>, bytes: usize, stream: Option<Handle>) -> Result {
    if bytes == 0 || is_known(driver, to.address(), bytes) {
        return upload(driver, to.address(), from, bytes, stream);
    }
    if is_known(driver, from.address(), bytes) {
        return download(driver, to, from.address(), bytes, stream);
    }
    require(![to.address(), from.address()].into_iter().any(Memory::is_device_address), INVALID_VALUE)?;
    let index = driver.usable_stream(stream.unwrap_or(LEGACY_STREAM))?;
    driver.wait(&driver.queue.frontier(index), driver.queue.streams[index].context)?;
    from.bytes(bytes)?.into_iter().enumerate().try_for_each(|(index, byte)| to.set_at(index, byte))
}

pub fn fill(driver: &mut Driver, to: u64, pattern: &[u8], count: usize, stream: Option<Handle>) -> Result {
    let index = driver.usable_stream(stream.unwrap_or(LEGACY_STREAM))?;
    let bytes = count.checked_mul(pattern.len()).ok_or(INVALID_VALUE)?;
    if bytes == 0 {
        return Ok(());
    }
    require(is_known(driver, to, bytes) && to.is_multiple_of(pattern.len() as u64), INVALID_VALUE)?;
    let waits = stream.is_none() && !Memory::is_device_address(to);
    submit(driver, index, Work::Fill { to, len: bytes as u64, pattern: pattern.into() }, waits)
}
