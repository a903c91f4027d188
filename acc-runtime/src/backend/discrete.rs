//! The host's cores with a memory of their own. Work runs as it is queued; its failures wait for `synchronize`.
//!
//! As on a GPU, every byte of that memory has a value once the work that wrote it has ended, even a byte of padding.
//! The present table relies on it where it lets a kernel read some bytes of a struct as numbers.

use super::{
    ALIGNMENT, Address, Backend, Device, Execution, Launch, Properties, Stream, StreamEvent, Transfer, Unavailable,
    host,
};
use crate::base::error::{Error, ErrorCode, Result};
use crate::base::kernel_context::{self, KernelContext};
use crate::base::os::freeze::freeze;
use crate::base::{DeviceType, environment};
use std::alloc::{self, Layout};
use std::collections::HashMap;
use std::panic::{self, AssertUnwindSafe};
use std::ptr;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

/// Fresh memory holds this, so that a forgotten upload does not pass for zeros.
const GARBAGE: u8 = 0xA5;

const MOST_DEVICES: usize = 64;

#[derive(Clone, Copy)]
struct DiscreteSettings {
    devices: usize,
    memory: Option<usize>,
}

static SETTINGS: LazyLock<Result<DiscreteSettings>> = LazyLock::new(|| {
    let count = |text: &str| text.parse().ok().filter(|count| (1..=MOST_DEVICES).contains(count));
    let counts = format!("a number from 1 to {MOST_DEVICES}");
    Ok(DiscreteSettings {
        devices: environment::variable("ACC_DISCRETE_DEVICES", &counts, count)?.unwrap_or(1),
        memory: environment::bytes("ACC_DISCRETE_MEMORY")?,
    })
});

pub(super) struct Discrete;

impl Backend for Discrete {
    fn device_type(&self) -> DeviceType {
        DeviceType::Discrete
    }

    fn execution(&self) -> Execution {
        Execution::SeparateMemory
    }

    fn read_environment(&self) -> Result<()> {
        SETTINGS.clone().map(drop)
    }

    fn probe(&self) -> Result<Vec<Box<dyn Device>>, Unavailable> {
        let DiscreteSettings { devices, memory } = SETTINGS.clone()?;
        Ok((0..devices).map(|_| Box::new(DiscreteDevice::new(memory)) as _).collect())
    }
}

struct DiscreteDevice {
    properties: Properties,
    used: AtomicUsize,
    streams: AtomicUsize,
    globals: AtomicUsize,
    failures: Mutex<HashMap<usize, Error>>,
}

impl DiscreteDevice {
    fn new(memory: Option<usize>) -> Self {
        let host = host::properties();
        let memory = memory.unwrap_or(if host.memory > 0 { host.memory } else { isize::MAX as usize });
        Self {
            properties: Properties { name: format!("{} with discrete memory", host.name), memory, ..host },
            used: AtomicUsize::new(0),
            streams: AtomicUsize::new(0),
            globals: AtomicUsize::new(0),
            failures: Mutex::default(),
        }
    }

    fn failures(&self) -> MutexGuard<'_, HashMap<usize, Error>> {
        self.failures.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn full(bytes: usize) -> Error {
    Error::new(ErrorCode::OutOfMemory, format!("{bytes} bytes cannot be allocated"))
}

fn layout(bytes: usize) -> Result<Layout> {
    Layout::from_size_align(bytes, ALIGNMENT).map_err(|_| full(bytes))
}

fn pointer(address: Address) -> *mut u8 {
    ptr::with_exposed_provenance_mut(address)
}

/// It reaches every block, since `allocate` has exposed their addresses.
fn freeze_memory() {
    freeze(ptr::null_mut());
}

impl Device for DiscreteDevice {
    fn properties(&self) -> &Properties {
        &self.properties
    }

    fn init(&self) -> Result<()> {
        Ok(())
    }

    fn shutdown(&self) -> Result<()> {
        Ok(())
    }

    fn free_memory(&self) -> Result<usize> {
        Ok(self.properties.memory - self.used.load(Ordering::Relaxed))
    }

    fn allocate(&self, bytes: usize) -> Result<Address> {
        let take = |used: usize| used.checked_add(bytes).filter(|&used| used <= self.properties.memory);
        self.used.fetch_update(Ordering::Relaxed, Ordering::Relaxed, take).map_err(|_| full(bytes))?;
        let memory = self.allocate_pinned(bytes).inspect_err(|_| {
            self.used.fetch_sub(bytes, Ordering::Relaxed);
        })?;
        // SAFETY: the allocation is this long.
        unsafe { memory.write_bytes(GARBAGE, bytes) };
        Ok(memory.expose_provenance())
    }

    unsafe fn free(&self, address: Address, bytes: usize) -> Result<()> {
        self.used.fetch_sub(bytes, Ordering::Relaxed);
        // SAFETY: `allocate` had it from `allocate_pinned`.
        unsafe { self.free_pinned(pointer(address), bytes) }
    }

    /// What was there may be the very data that a clause forgot.
    unsafe fn scramble(&self, address: Address, bytes: usize) {
        // SAFETY: the caller's promise; no work is ever left to run.
        unsafe { pointer(address).write_bytes(GARBAGE, bytes) };
    }

    fn allocate_pinned(&self, bytes: usize) -> Result<*mut u8> {
        // SAFETY: sizes are never 0.
        let memory = unsafe { alloc::alloc(layout(bytes)?) };
        if memory.is_null() { Err(full(bytes)) } else { Ok(memory) }
    }

    unsafe fn free_pinned(&self, buffer: *mut u8, bytes: usize) -> Result<()> {
        // SAFETY: it was allocated with this layout.
        unsafe { alloc::dealloc(buffer, layout(bytes)?) };
        Ok(())
    }

    fn create_stream(&self) -> Result<Stream> {
        Ok(Stream(self.streams.fetch_add(1, Ordering::Relaxed)))
    }

    unsafe fn destroy_stream(&self, _: Stream) -> Result<()> {
        Ok(())
    }

    unsafe fn transfer(&self, _: Stream, transfer: Transfer, bytes: usize) -> Result<()> {
        // SAFETY: the caller vouches for both ends.
        unsafe {
            match transfer {
                Transfer::Upload { from, to } => pointer(to).copy_from_nonoverlapping(from, bytes),
                Transfer::Download { from, to } => to.copy_from_nonoverlapping(pointer(from), bytes),
                Transfer::Within { from, to } => pointer(to).copy_from_nonoverlapping(pointer(from), bytes),
                Transfer::Zero { to } => pointer(to).write_bytes(0, bytes),
            }
        }
        freeze_memory();
        Ok(())
    }

    unsafe fn launch(&self, stream: Stream, launch: &Launch<'_>) -> Result<()> {
        let kernel = KernelContext { device: DeviceType::Discrete, globals: self.globals.load(Ordering::Relaxed) };
        let run = AssertUnwindSafe(|| kernel_context::enter(kernel, launch.host));
        let outcome = panic::catch_unwind(run);
        freeze_memory();
        if let Err(payload) = outcome {
            let text = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
            let message = format!("the kernel panicked: {}", text.unwrap_or("(not with a message)"));
            self.failures().entry(stream.0).or_insert(Error::new(ErrorCode::Execution, message).at(launch.site));
        }
        Ok(())
    }

    unsafe fn synchronize(&self, stream: Stream) -> Result<()> {
        self.failures().remove(&stream.0).map_or(Ok(()), Err)
    }

    unsafe fn is_idle(&self, _: Stream) -> Result<bool> {
        Ok(true)
    }

    fn set_globals(&self, directory: Address) {
        self.globals.store(directory, Ordering::Relaxed);
    }

    fn create_event(&self) -> Result<StreamEvent> {
        Ok(StreamEvent(0))
    }

    unsafe fn destroy_event(&self, _: StreamEvent) -> Result<()> {
        Ok(())
    }

    unsafe fn record(&self, _: StreamEvent, _: Stream) -> Result<()> {
        Ok(())
    }

    unsafe fn wait_event(&self, _: Stream, _: StreamEvent) -> Result<()> {
        Ok(())
    }

    unsafe fn has_passed(&self, _: StreamEvent) -> Result<bool> {
        Ok(true)
    }
}
