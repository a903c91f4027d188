//! Streams, events and host functions.

use std::sync::{Arc, Once};
use std::time::Duration;

use super::gate;
use crate::handle::{Handle, new_handle};
use crate::pointer::Out;
use crate::queue::{Clock, Mode, Stream};
use crate::state::{Driver, Event};
use crate::status::{INVALID_HANDLE, INVALID_VALUE, NOT_READY, Result, SUCCESS, Status, require};
use crate::work::Work;

/// How many queries in a row find work unfinished before it runs.
const POLLS: u32 = 3;
/// How long a program may stay away from the driver before its host functions run anyway.
const IDLE: Duration = Duration::from_millis(200);

pub type HostFunction = Option<extern "C" fn(u64)>;
pub type Callback = Option<extern "C" fn(Handle, Status, u64)>;

pub fn create(driver: &mut Driver, stream: Out<Handle>, flags: u32) -> Result {
    let (context, handle) = (driver.current()?.context, new_handle());
    let mode = *[Mode::Blocking, Mode::NonBlocking].get(flags as usize).ok_or(INVALID_VALUE)?;
    stream.set(handle)?;
    driver.streams.insert(handle, driver.queue.open(context, mode));
    Ok(())
}

/// The stream's work still runs.
pub fn destroy(driver: &mut Driver, stream: Handle) -> Result {
    let stream = &mut driver.queue.streams[driver.streams.remove(&stream).ok_or(INVALID_HANDLE)?];
    stream.is_open = false;
    let context = stream.context;
    driver.health(context)
}

pub fn property<T: Copy>(driver: &mut Driver, stream: Handle, value: Out<T>, read: fn(&Stream) -> T) -> Result {
    let stream = driver.stream(stream)?;
    value.set(read(&driver.queue.streams[stream]))
}

/// Waits for `clock`, or only asks about it.
fn reach(driver: &mut Driver, clock: &Clock, context: Handle, blocks: bool) -> Result {
    driver.health(context)?;
    let is_real = |work: &Work| !matches!(work, Work::Timestamp(_));
    if !blocks
        && driver.queue.polls < POLLS
        && driver.queue.pending().any(|task| clock.covers(task.ticket) && is_real(&task.work))
    {
        driver.queue.polls += 1;
        return Err(NOT_READY);
    }
    let outcome = driver.wait(clock, context);
    driver.blocked = blocks;
    outcome
}

pub fn reach_stream(driver: &mut Driver, stream: Handle, blocks: bool) -> Result {
    let stream = driver.stream(stream)?;
    reach(driver, &driver.queue.frontier(stream), driver.queue.streams[stream].context, blocks)
}

fn event(driver: &Driver, event: Handle) -> Result<&Event> {
    driver.events.get(&event).ok_or(INVALID_HANDLE)
}

/// What the event stands for, which is nothing until it is recorded.
fn recorded_clock(event: &Event) -> Clock {
    event.record.as_ref().map(|(clock, _)| clock.clone()).unwrap_or_default()
}

pub fn reach_event(driver: &mut Driver, handle: Handle, blocks: bool) -> Result {
    let event = event(driver, handle)?;
    let (clock, context) = (recorded_clock(event), event.context);
    reach(driver, &clock, context, blocks)
}

pub fn wait_event(driver: &mut Driver, stream: Handle, handle: Handle, flags: u32) -> Result {
    require(flags <= 1, INVALID_VALUE)?;
    let (stream, clock) = (driver.usable_stream(stream)?, recorded_clock(event(driver, handle)?));
    driver.queue.streams[stream].clock.join(&clock);
    Ok(())
}

pub fn create_event(driver: &mut Driver, event: Out<Handle>, flags: u32) -> Result {
    const DISABLE_TIMING: u32 = 2;
    let (context, handle) = (driver.current()?.context, new_handle());
    require(flags < 8, INVALID_VALUE)?;
    event.set(handle)?;
    driver.events.insert(handle, Event { context, is_timed: flags & DISABLE_TIMING == 0, record: None });
    Ok(())
}

pub fn destroy_event(driver: &mut Driver, event: Handle) -> Result {
    let event = driver.events.remove(&event).ok_or(INVALID_HANDLE)?;
    driver.health(event.context)
}

pub fn record(driver: &mut Driver, handle: Handle, stream: Handle) -> Result {
    let (stream, time) = (driver.stream_of(stream, event(driver, handle)?.context)?, Arc::default());
    let clock = driver.queue.submit(stream, Work::Timestamp(Arc::clone(&time)));
    driver.events.entry(handle).and_modify(|event| event.record = Some((clock, time)));
    Ok(())
}

pub fn elapsed_time(driver: &mut Driver, milliseconds: Out<f32>, start: Handle, end: Handle) -> Result {
    let mut time = |handle| {
        let event = event(driver, handle)?;
        let (_, time) = event.record.clone().filter(|_| event.is_timed).ok_or(INVALID_HANDLE)?;
        reach_event(driver, handle, false)?;
        time.get().copied().ok_or(NOT_READY)
    };
    let (start, end) = (time(start)?, time(end)?);
    milliseconds.set(1000.0 * ((end - start).as_secs_f32() - (start - end).as_secs_f32()))
}

fn submit_host(driver: &mut Driver, stream: Handle, function: impl FnOnce(Status) + Send + 'static) -> Result {
    let stream = driver.usable_stream(stream)?;
    driver.queue.submit(stream, Work::Host(Box::new(function)));
    static WATCHER: Once = Once::new();
    WATCHER.call_once(|| drop(std::thread::spawn(run_host_functions_when_idle)));
    Ok(())
}

/// A program may wait for a host function by its own means, and CUDA promises that it runs in the end.
fn run_host_functions_when_idle() {
    let mut calls = 0;
    loop {
        std::thread::sleep(IDLE);
        let mut gate = gate::lock();
        if std::mem::replace(&mut calls, gate.calls) == gate.calls {
            gate.driver.hasten(|work| matches!(work, Work::Host(_)));
        }
    }
}

pub fn host_function(driver: &mut Driver, stream: Handle, function: HostFunction, data: u64) -> Result {
    let function = function.ok_or(INVALID_VALUE)?;
    submit_host(driver, stream, move |status| {
        if status == SUCCESS {
            function(data);
        }
    })
}

pub fn callback(driver: &mut Driver, stream: Handle, callback: Callback, data: u64, flags: u32) -> Result {
    let callback = callback.filter(|_| flags == 0).ok_or(INVALID_VALUE)?;
    submit_host(driver, stream, move |status| callback(stream, status, data))
}
