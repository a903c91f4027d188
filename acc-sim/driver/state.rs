//! Everything that the driver remembers between calls.

use std::cell::Cell;
use std::collections::{BTreeMap, HashMap, VecDeque};
use std::ffi::CString;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use crate::decode::Image;
use crate::error_log::ErrorLog;
use crate::handle::{Handle, new_handle};
use crate::memory::{Memory, Owner};
use crate::queue::{Clock, Mode, Queue, Ticket};
use crate::race::Footprint;
use crate::report::Journal;
use crate::settings::Settings;
use crate::status::{CONTEXT_IS_DESTROYED, INVALID_CONTEXT, INVALID_DEVICE, INVALID_HANDLE, Result, Status, require};

/// The stream handles that need no creating, besides null.
pub const LEGACY_STREAM: Handle = 1;
const PER_THREAD_STREAM: Handle = 2;

pub struct Context {
    pub device: u32,
    pub flags: u32,
    pub legacy_stream: usize,
    pub thread_streams: HashMap<u64, usize>,
    /// The error that every call returns after a kernel has faulted.
    pub poison: Option<Status>,
    /// One bit for each other device whose memory its kernels may use.
    pub peers: u64,
    /// By `CUlimit`: the stack, the `printf` buffer and the heap.
    pub limits: [usize; 3],
}

impl Context {
    pub fn stack_limit(&self) -> usize {
        self.limits[0]
    }
}

/// A device's primary context, which exists while it is in [`Driver::contexts`].
pub struct Primary {
    pub handle: Handle,
    pub references: u32,
    pub flags: u32,
}

pub struct Event {
    pub context: Handle,
    pub is_timed: bool,
    pub record: Option<(Clock, Arc<OnceLock<Instant>>)>,
}

pub struct Module {
    pub context: Handle,
    pub image: Arc<Image>,
    pub ptx_target: u32,
    pub functions: HashMap<Arc<str>, Handle>,
}

pub struct Function {
    pub module: Handle,
    pub name: Arc<str>,
    pub max_dynamic_shared: u32,
}

#[derive(Default)]
pub struct Link {
    pub sources: Vec<String>,
    pub log: ErrorLog,
    pub output: CString,
}

pub struct Driver {
    pub settings: Settings,
    pub stats: Journal,
    pub is_initialised: bool,
    pub primaries: Vec<Primary>,
    pub contexts: BTreeMap<Handle, Context>,
    /// Each thread's stack of contexts.
    stacks: HashMap<u64, Vec<Handle>>,
    /// Indices into the streams of `queue`.
    pub streams: HashMap<Handle, usize>,
    pub events: HashMap<Handle, Event>,
    pub modules: HashMap<Handle, Module>,
    pub functions: HashMap<Handle, Function>,
    pub links: HashMap<Handle, Link>,
    pub memory: Memory,
    pub queue: Queue,
    pub history: VecDeque<(Ticket, Footprint)>,
    pub next_block: u32,
    /// Whether the current call waits for the device, and the kernel that it launches, for the log.
    pub blocked: bool,
    pub launched: Option<Arc<str>>,
}

/// Names the calling thread, even while its thread-local destructors run.
fn this_thread() -> u64 {
    thread_local!(static NAME: Cell<u64> = const { Cell::new(0) });
    if NAME.get() == 0 {
        NAME.set(new_handle());
    }
    NAME.get()
}

impl Driver {
    pub fn new(settings: Settings, stats: Journal) -> Self {
        Self {
            stats,
            is_initialised: false,
            primaries: (0..settings.devices)
                .map(|_| Primary { handle: new_handle(), references: 0, flags: 0 })
                .collect(),
            contexts: BTreeMap::new(),
            stacks: HashMap::new(),
            streams: HashMap::new(),
            events: HashMap::new(),
            modules: HashMap::new(),
            functions: HashMap::new(),
            links: HashMap::new(),
            memory: Memory::new(settings.devices, settings.memory, settings.check),
            queue: Queue::default(),
            history: VecDeque::new(),
            next_block: 1,
            blocked: false,
            launched: None,
            settings,
        }
    }

    pub fn device(&self, ordinal: i32) -> Result<u32> {
        u32::try_from(ordinal).ok().filter(|&device| device < self.settings.devices).ok_or(INVALID_DEVICE)
    }

    pub fn stack(&mut self) -> &mut Vec<Handle> {
        self.stacks.entry(this_thread()).or_default()
    }

    /// The calling thread's context, even if it has faulted.
    pub fn current_context(&mut self) -> Result<(Handle, &mut Context)> {
        let handle = *self.stack().last().ok_or(INVALID_CONTEXT)?;
        Ok((handle, self.contexts.get_mut(&handle).ok_or(CONTEXT_IS_DESTROYED)?))
    }

    /// The calling thread's context, if it is usable.
    pub fn current(&mut self) -> Result<Owner> {
        let (context, &mut Context { device, .. }) = self.current_context()?;
        self.health(context).map(|()| Owner { context, device })
    }

    pub fn health(&self, context: Handle) -> Result {
        self.contexts.get(&context).ok_or(CONTEXT_IS_DESTROYED)?.poison.map_or(Ok(()), Err)
    }

    pub fn poison(&mut self, context: Handle, status: Status) {
        if let Some(context) = self.contexts.get_mut(&context) {
            context.poison.get_or_insert(status);
        }
    }

    /// The index of a stream of any context.
    pub fn stream(&mut self, handle: Handle) -> Result<usize> {
        if handle > PER_THREAD_STREAM {
            return self.streams.get(&handle).copied().ok_or(INVALID_HANDLE);
        }
        let owner = self.current_context()?.0;
        let context = self.contexts.get_mut(&owner).ok_or(CONTEXT_IS_DESTROYED)?;
        if handle != PER_THREAD_STREAM {
            return Ok(context.legacy_stream);
        }
        Ok(*context.thread_streams.entry(this_thread()).or_insert_with(|| self.queue.open(owner, Mode::Blocking)))
    }

    /// The index of a stream that can take work from the calling thread.
    pub fn usable_stream(&mut self, handle: Handle) -> Result<usize> {
        self.current()?;
        let stream = self.stream(handle)?;
        self.health(self.queue.streams[stream].context).map(|()| stream)
    }

    /// The index of a stream that must belong to `context`.
    pub fn stream_of(&mut self, handle: Handle, context: Handle) -> Result<usize> {
        let stream = self.usable_stream(handle)?;
        require(self.queue.streams[stream].context == context, INVALID_HANDLE).map(|()| stream)
    }

    /// A description of each thing that the program has not released.
    pub fn leaks(&self) -> Vec<String> {
        use crate::memory::Kind::{Constant, Variable};
        let regions = self.memory.regions().filter(|region| !matches!(region.kind, Variable | Constant));
        let mut leaks: Vec<_> = regions
            .filter(|region| !region.is_freed)
            .map(|region| {
                let kind = if region.kind.is_on_host() { "host" } else { "device" };
                format!("{} bytes of {kind} memory at {:#x}", region.len(), region.start)
            })
            .collect();
        let objects = [("streams", self.streams.len()), ("events", self.events.len()), ("modules", self.modules.len())];
        let objects = objects.into_iter().chain([("linkers", self.links.len())]);
        leaks.extend(objects.filter(|&(_, count)| count > 0).map(|(name, count)| format!("{name}: {count}")));
        leaks
    }
}
