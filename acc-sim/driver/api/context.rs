//! Contexts.

use std::collections::HashMap;

use crate::handle::{Handle, new_handle};
use crate::pointer::Out;
use crate::queue::Mode;
use crate::state::{Context, Driver};
use crate::status::{
    INVALID_CONTEXT, INVALID_DEVICE, INVALID_VALUE, PEER_ACCESS_ALREADY_ENABLED, PEER_ACCESS_NOT_ENABLED, Result,
    UNSUPPORTED_LIMIT, require,
};

const VALID_FLAGS: u32 = 0xff;

fn open(driver: &mut Driver, handle: Handle, device: u32, flags: u32) {
    let (legacy_stream, limits) = (driver.queue.open(handle, Mode::Legacy), [1 << 10, 1 << 20, 8 << 20]);
    let context =
        Context { device, flags, legacy_stream, thread_streams: HashMap::new(), poison: None, peers: 0, limits };
    driver.contexts.insert(handle, context);
}

/// Finishes a context's work and releases all that it owns.
fn close(driver: &mut Driver, context: Handle) {
    // A fault has been reported already, and ends with the context.
    let has_crashed = driver.wait_for_context(context).is_err();
    let before = if driver.settings.leaks && !has_crashed { driver.leaks() } else { Vec::new() };
    driver.contexts.remove(&context);
    let streams = &mut driver.queue.streams;
    streams.iter_mut().filter(|stream| stream.context == context).for_each(|stream| stream.is_open = false);
    driver.streams.retain(|_, stream| streams[*stream].is_open);
    driver.events.retain(|_, event| event.context != context);
    driver.modules.retain(|_, module| module.context != context);
    driver.functions.retain(|_, function| driver.modules.contains_key(&function.module));
    let owned = driver.memory.regions().filter(|region| region.owner.context == context);
    owned.map(|region| region.start).collect::<Vec<_>>().into_iter().for_each(|start| driver.memory.release(start));
    // The context would otherwise hide them from the check at exit.
    let after = driver.leaks();
    for leak in before.iter().filter(|leak| !after.contains(leak)) {
        crate::report::fault(format_args!("left when a context ended: {leak}"));
    }
}

fn is_primary(driver: &Driver, context: Handle) -> bool {
    driver.primaries.iter().any(|primary| primary.handle == context)
}

pub fn retain_primary(driver: &mut Driver, context: Out<Handle>, device: i32) -> Result {
    let device = driver.device(device)?;
    let primary = &mut driver.primaries[device as usize];
    context.set(primary.handle)?;
    primary.references += 1;
    let (handle, flags) = (primary.handle, primary.flags);
    if !driver.contexts.contains_key(&handle) {
        open(driver, handle, device, flags);
    }
    Ok(())
}

pub fn release_primary(driver: &mut Driver, device: i32) -> Result {
    let index = driver.device(device)? as usize;
    let references = &mut driver.primaries[index].references;
    *references = references.checked_sub(1).ok_or(INVALID_CONTEXT)?;
    if *references == 0 { reset_primary(driver, device) } else { Ok(()) }
}

pub fn reset_primary(driver: &mut Driver, device: i32) -> Result {
    close(driver, driver.primaries[driver.device(device)? as usize].handle);
    Ok(())
}

pub fn set_primary_flags(driver: &mut Driver, device: i32, flags: u32) -> Result {
    let index = driver.device(device)? as usize;
    require(flags & !VALID_FLAGS == 0, INVALID_VALUE)?;
    driver.primaries[index].flags = flags;
    driver.contexts.entry(driver.primaries[index].handle).and_modify(|context| context.flags = flags);
    Ok(())
}

pub fn primary_state(driver: &mut Driver, device: i32, flags: Out<u32>, active: Out<u32>) -> Result {
    let primary = &driver.primaries[driver.device(device)? as usize];
    flags.set(primary.flags)?;
    active.set(driver.contexts.contains_key(&primary.handle).into())
}

pub fn create(driver: &mut Driver, context: Out<Handle>, flags: u32, device: i32) -> Result {
    let (device, handle) = (driver.device(device)?, new_handle());
    require(flags & !VALID_FLAGS == 0, INVALID_VALUE)?;
    context.set(handle)?;
    open(driver, handle, device, flags);
    push(driver, handle)
}

pub fn destroy(driver: &mut Driver, context: Handle) -> Result {
    require(context != 0, INVALID_VALUE)?;
    require(driver.contexts.contains_key(&context) && !is_primary(driver, context), INVALID_CONTEXT)?;
    close(driver, context);
    driver.stack().pop_if(|current| *current == context);
    Ok(())
}

pub fn push(driver: &mut Driver, context: Handle) -> Result {
    require(driver.contexts.contains_key(&context) || is_primary(driver, context), INVALID_CONTEXT)?;
    driver.stack().push(context);
    Ok(())
}

pub fn pop(driver: &mut Driver, context: Out<Handle>) -> Result {
    context.offer(driver.stack().pop().ok_or(INVALID_CONTEXT)?);
    Ok(())
}

pub fn set_current(driver: &mut Driver, context: Handle) -> Result {
    let depth = driver.stack().len();
    if context != 0 {
        push(driver, context)?;
    }
    driver.stack().drain(depth.saturating_sub(1)..depth);
    Ok(())
}

pub fn current(driver: &mut Driver, context: Out<Handle>) -> Result {
    context.set(driver.stack().last().copied().unwrap_or(0))
}

/// Answers a question about the current context.
pub fn property<T: Copy>(driver: &mut Driver, value: Out<T>, read: fn(&Context) -> T) -> Result {
    value.set(read(driver.current_context()?.1))
}

pub fn set_flags(driver: &mut Driver, flags: u32) -> Result {
    require(flags & !VALID_FLAGS == 0, INVALID_VALUE)?;
    driver.current_context()?.1.flags = flags;
    Ok(())
}

/// Takes a preference about caches or memory banks, which the simulated device does not have.
pub fn prefer(driver: &mut Driver, preference: u32) -> Result {
    driver.current()?;
    require(preference <= 3, INVALID_VALUE)
}

pub fn api_version(driver: &mut Driver, context: Handle, version: Out<u32>) -> Result {
    let context = if context == 0 { driver.current_context()?.0 } else { context };
    require(driver.contexts.contains_key(&context), INVALID_CONTEXT)?;
    // The version of the `_v2` functions.
    version.set(3020)
}

pub fn limit(driver: &mut Driver, value: Out<usize>, limit: u32) -> Result {
    value.set(*driver.current_context()?.1.limits.get(limit as usize).ok_or(UNSUPPORTED_LIMIT)?)
}

pub fn set_limit(driver: &mut Driver, limit: u32, value: usize) -> Result {
    *driver.current_context()?.1.limits.get_mut(limit as usize).ok_or(UNSUPPORTED_LIMIT)? = value;
    Ok(())
}

pub fn priority_range(driver: &mut Driver, least: Out<i32>, greatest: Out<i32>) -> Result {
    driver.current()?;
    least.offer(0);
    greatest.offer(0);
    Ok(())
}

pub fn synchronize(driver: &mut Driver) -> Result {
    let context = driver.current_context()?.0;
    driver.wait_for_context(context)
}

pub fn set_peer_access(driver: &mut Driver, peer: Handle, flags: u32, enable: bool) -> Result {
    require(flags == 0, INVALID_VALUE)?;
    let device = driver.contexts.get(&peer).ok_or(INVALID_CONTEXT)?.device;
    let context = driver.current_context()?.1;
    require(context.device != device, INVALID_DEVICE)?;
    let unchanged = if enable { PEER_ACCESS_ALREADY_ENABLED } else { PEER_ACCESS_NOT_ENABLED };
    require((context.peers >> device & 1 == 1) != enable, unchanged)?;
    context.peers ^= 1 << device;
    Ok(())
}
