//! Allocation, and questions about addresses.

use crate::handle::Handle;
use crate::memory::{Kind, Memory, Region};
use crate::pointer::Out;
use crate::state::Driver;
use crate::status::{
    HOST_MEMORY_ALREADY_REGISTERED, HOST_MEMORY_NOT_REGISTERED, INVALID_VALUE, NOT_FOUND, Result, require,
};
use crate::storage::Storage;
use crate::work::Work;

pub fn allocate(driver: &mut Driver, address: Out<u64>, bytes: usize, kind: Kind) -> Result {
    let owner = driver.current()?;
    address.check()?;
    require(bytes > 0, INVALID_VALUE)?;
    if !kind.is_on_host() && bytes as u64 > driver.memory.free_bytes(owner.device) {
        driver.hasten(|work| matches!(work, Work::Free { .. }));
    }
    address.set(driver.memory.allocate(kind, owner, bytes as u64)?.start)
}

pub fn allocate_flagged(driver: &mut Driver, address: Out<u64>, bytes: usize, flags: u32, kind: Kind) -> Result {
    require(if kind == Kind::Managed { matches!(flags, 1 | 2) } else { flags < 8 }, INVALID_VALUE)?;
    allocate(driver, address, bytes, kind)
}

pub fn allocate_async(driver: &mut Driver, address: Out<u64>, bytes: usize, stream: Handle) -> Result {
    driver.usable_stream(stream)?;
    if bytes == 0 { address.set(0) } else { allocate(driver, address, bytes, Kind::Pooled) }
}

/// The allocation that starts at `address`, if it is of one of these kinds.
fn allocation<'a>(memory: &'a mut Memory, address: u64, kinds: &[Kind]) -> Option<&'a mut Region> {
    memory
        .find_mut(address, 0)
        .filter(|region| region.start == address && kinds.contains(&region.kind) && !region.is_freed)
}

/// Frees at once. Except for pooled memory, that first waits for the context that owns it.
pub fn free(driver: &mut Driver, address: u64, kinds: &[Kind]) -> Result {
    driver.current_context()?;
    if address == 0 {
        return Ok(());
    }
    let unknown = if kinds == [Kind::Registered] { HOST_MEMORY_NOT_REGISTERED } else { INVALID_VALUE };
    let &mut Region { kind, owner, .. } = allocation(&mut driver.memory, address, kinds).ok_or(unknown)?;
    let outcome =
        if kind == Kind::Pooled { driver.health(owner.context) } else { driver.wait_for_context(owner.context) };
    driver.memory.release(address);
    outcome
}

pub fn free_async(driver: &mut Driver, address: u64, stream: Handle) -> Result {
    let stream = driver.usable_stream(stream)?;
    if address != 0 {
        let region = allocation(&mut driver.memory, address, &[Kind::Pooled, Kind::Device]).ok_or(INVALID_VALUE)?;
        region.is_freed = true;
        driver.queue.submit(stream, Work::Free { start: address, len: region.len() });
    }
    Ok(())
}

pub fn register(driver: &mut Driver, start: Out<u8>, bytes: usize, flags: u32) -> Result {
    let owner = driver.current()?;
    let end = start.address().checked_add(bytes as u64).ok_or(INVALID_VALUE)?;
    require(!start.is_null() && bytes > 0 && flags < 16 && !Memory::is_device_address(end), INVALID_VALUE)?;
    let overlaps = driver.memory.below(end - 1).is_some_and(|region| region.start + region.len() > start.address());
    require(!overlaps, HOST_MEMORY_ALREADY_REGISTERED)?;
    // SAFETY: the API makes the caller keep the memory valid until it is unregistered.
    let storage = unsafe { Storage::borrowed(start.address() as *mut u8, bytes) };
    driver.memory.adopt(Kind::Registered, owner, storage);
    Ok(())
}

pub fn info(driver: &mut Driver, free: Out<usize>, total: Out<usize>) -> Result {
    let device = driver.current()?.device;
    free.offer(driver.memory.free_bytes(device) as usize);
    total.offer(driver.settings.memory as usize);
    Ok(())
}

pub fn device_pointer(driver: &mut Driver, address: Out<u64>, host: u64, flags: u32) -> Result {
    driver.current()?;
    require(flags == 0 && driver.memory.find(host, 1).is_some_and(|region| region.kind.is_on_host()), INVALID_VALUE)?;
    address.set(host)
}

pub fn address_range(driver: &mut Driver, base: Out<u64>, bytes: Out<usize>, address: u64) -> Result {
    driver.current()?;
    let region = driver.memory.find(address, 1).ok_or(NOT_FOUND)?;
    base.offer(region.start);
    bytes.offer(region.len() as usize);
    Ok(())
}

/// Takes advice about managed memory, which never moves here.
pub fn advise(driver: &mut Driver, address: u64, bytes: usize) -> Result {
    driver.current()?;
    require(driver.memory.find(address, bytes as u64).is_some_and(|region| region.kind == Kind::Managed), INVALID_VALUE)
}

pub fn pointer_attribute(driver: &mut Driver, value: Out<u8>, attribute: u32, address: u64) -> Result {
    let region = driver.memory.find(address, 1).ok_or(INVALID_VALUE)?;
    let is_managed = region.kind == Kind::Managed;
    match attribute {
        1 => value.cast().set(region.owner.context),
        // MEMORY_TYPE: 1 is the host and 2 the device.
        2 => value.cast::<u32>().set(if region.kind.is_on_host() && !is_managed { 1 } else { 2 }),
        3 => value.cast().set(address),                             // DEVICE_POINTER
        4 if region.kind.is_on_host() => value.cast().set(address), // HOST_POINTER
        7 | 11 => value.cast().set(region.start),                   // BUFFER_ID, RANGE_START_ADDR
        8 => value.cast::<u32>().set(is_managed.into()),
        9 => value.cast().set(region.owner.device),
        12 => value.cast().set(region.len()),
        13 => value.cast::<u32>().set(1), // MAPPED
        _ => Err(INVALID_VALUE),
    }
}
