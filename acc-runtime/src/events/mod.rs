//! The events of chapter 5, and who hears of them.

mod origin;

pub(crate) use origin::Origin;

use crate::backend::{Address, Launch, Stream};
use crate::base::DeviceType;
use crate::base::error::Error;
use crate::tools::callbacks::{self, EventKind};
use acc_kernels::kernel::Site;
use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize, Ordering};
use std::sync::{PoisonError, RwLock};
use std::thread::LocalKey;

/// Where an event happens.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scene {
    pub origin: Origin,
    pub device_type: DeviceType,
    pub device_number: usize,
    /// The async queue, if any.
    pub queue: Option<u64>,
    pub stream: Option<Stream>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Edge {
    Start,
    End,
}

/// The memory that a data event is about.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bytes {
    /// Empty for the runtime's own memory and for routines.
    pub variable: &'static str,
    pub count: usize,
    pub host: usize,
    pub device: Address,
    pub implicit: bool,
}

/// The events of section 5.1.
#[derive(Clone, Copy)]
pub(crate) enum What<'a> {
    DeviceInit(Edge),
    DeviceShutdown(Edge),
    EnterData(Edge),
    ExitData(Edge),
    Update(Edge),
    Compute(Edge),
    Create(Bytes),
    Delete(Bytes),
    Alloc(Bytes),
    Free(Bytes),
    Upload(Edge, Bytes),
    Download(Edge, Bytes),
    Launch(Edge, &'a Launch<'a>),
    /// With `true` if no `wait` directive, clause or routine asked for it.
    Wait(Edge, bool),
    Error(&'a Error),
    RuntimeShutdown,
}

impl What<'_> {
    pub fn edge(self) -> Option<Edge> {
        use What::*;
        match self {
            DeviceInit(edge) | DeviceShutdown(edge) | EnterData(edge) | ExitData(edge) | Update(edge) => Some(edge),
            Compute(edge) | Upload(edge, _) | Download(edge, _) | Launch(edge, _) | Wait(edge, _) => Some(edge),
            Create(_) | Delete(_) | Alloc(_) | Free(_) | Error(_) | RuntimeShutdown => None,
        }
    }

    pub fn bytes(self) -> Option<Bytes> {
        use What::*;
        match self {
            Create(bytes) | Delete(bytes) | Alloc(bytes) | Free(bytes) => Some(bytes),
            Upload(_, bytes) | Download(_, bytes) => Some(bytes),
            _ => None,
        }
    }
}

/// What a thread carries from the starts of its events to their ends.
pub(crate) struct Started<T>(RefCell<Vec<(EventKind, T)>>);

impl<T> Started<T> {
    pub const fn new() -> Self {
        Self(RefCell::new(Vec::new()))
    }

    /// A thread that is ending keeps nothing.
    pub fn start(key: &'static LocalKey<Self>, what: What<'_>, value: T) {
        let _ = key.try_with(|started| started.0.borrow_mut().push((EventKind::of(what), value)));
    }

    pub fn end(key: &'static LocalKey<Self>, what: What<'_>) -> Option<T> {
        // The standard numbers each end right after its start.
        let is_start = |(kind, _): &(EventKind, T)| *kind as u32 + 1 == EventKind::of(what) as u32;
        let take = |started: &mut Vec<_>| started.iter().rposition(is_start).map(|at| started.remove(at).1);
        key.try_with(|started| take(&mut started.0.borrow_mut())).ok()?
    }
}

/// Numbers the host threads from 0, as they ask.
pub(crate) fn thread() -> usize {
    static THREADS: AtomicUsize = AtomicUsize::new(0);
    thread_local! {
        static NUMBER: Cell<Option<usize>> = const { Cell::new(None) };
    }
    let number = NUMBER.get().unwrap_or_else(|| THREADS.fetch_add(1, Ordering::Relaxed));
    NUMBER.set(Some(number));
    number
}

/// It may be called with a device locked, so it must not use directives or data routines.
pub(crate) type Tool = fn(&Scene, What<'_>);

/// Who listens, as bits.
static LISTENERS: AtomicU8 = AtomicU8::new(0);
const TOOL: u8 = 1;
const CALLBACK: u8 = 2;

static TOOLS: RwLock<Vec<Tool>> = RwLock::new(Vec::new());
static ENDED: AtomicBool = AtomicBool::new(false);

/// Sends every later event to `tool`.
pub(crate) fn subscribe(tool: Tool) {
    TOOLS.write().unwrap_or_else(PoisonError::into_inner).push(tool);
    LISTENERS.fetch_or(TOOL, Ordering::Relaxed);
}

pub(crate) fn want_callbacks(wanted: bool) {
    let change = |bits| if wanted { bits | CALLBACK } else { bits & !CALLBACK };
    LISTENERS.update(Ordering::Relaxed, Ordering::Relaxed, change);
}

#[inline]
pub(crate) fn observed() -> bool {
    LISTENERS.load(Ordering::Relaxed) != 0
}

/// The runtime shutdown event, after which there are no others.
pub(crate) fn end() {
    static NOWHERE: Site = Site { construct: "", file: "", line: 0, end_line: 0, function: "" };
    if !ENDED.swap(true, Ordering::Relaxed) {
        Origin::Directive(&NOWHERE).scene().emit(|| What::RuntimeShutdown);
    }
}

impl Scene {
    #[inline]
    pub fn emit<'a>(&self, what: impl FnOnce() -> What<'a>) {
        if observed() {
            self.deliver(what());
        }
    }

    fn deliver(&self, what: What<'_>) {
        if ENDED.load(Ordering::Relaxed) && !matches!(what, What::RuntimeShutdown) {
            return;
        }
        crate::tools::exit_before_drivers(what);
        // Callbacks come outermost, so that the tools do not time them.
        let (wanted, starts) = (LISTENERS.load(Ordering::Relaxed) & CALLBACK != 0, what.edge() == Some(Edge::Start));
        if wanted && starts {
            callbacks::dispatch(self, what);
        }
        TOOLS.read().unwrap_or_else(PoisonError::into_inner).iter().for_each(|tool| tool(self, what));
        if wanted && !starts {
            callbacks::dispatch(self, what);
        }
    }

    /// Runs `work` between the start and the end of an event, which comes even if `work` panics.
    pub fn around<'a, R>(&self, what: impl Fn(Edge) -> What<'a>, work: impl FnOnce() -> R) -> R {
        struct Finally<F: Fn()>(F);
        impl<F: Fn()> Drop for Finally<F> {
            fn drop(&mut self) {
                self.0();
            }
        }
        self.emit(|| what(Edge::Start));
        let _end = Finally(|| self.emit(|| what(Edge::End)));
        work()
    }
}
