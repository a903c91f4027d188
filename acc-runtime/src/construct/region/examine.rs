//! The hook by which a tool takes over a launch, to look at the kernel's memory before and after it.

use crate::base::error::Result;
use crate::base::{DeviceType, Launch};
use crate::data::Span;
use crate::memory::Key;
use crate::state::Operation;
use acc_kernels::watch::Watch;
use std::collections::HashSet;
use std::sync::OnceLock;

/// How a variable reaches a kernel.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Read,
    Written,
    /// A single value, which the kernel reads as it starts.
    Value,
    /// The elements of a reduction from this index on, which the kernel stores at this address.
    Reduced(usize, *mut u8),
}

/// It is borrowed until the launch has ended.
pub(crate) struct Variable {
    pub name: &'static str,
    pub host: Span,
    pub role: Role,
}

/// The other way to run a launch's kernel: on one host thread, under a watch.
pub(crate) struct Serial<'a> {
    /// About how often the innermost code runs.
    pub iterations: usize,
    run: &'a dyn Fn(Watch, bool),
}

impl<'a> Serial<'a> {
    pub fn new(iterations: usize, run: &'a dyn Fn(Watch, bool)) -> Self {
        Self { iterations, run }
    }

    /// Runs the kernel as one gang, unless the program chose their number or `divided` asks for several.
    ///
    /// # Safety
    /// The host can use the memory that the kernel's arguments point to, and nothing else does meanwhile.
    pub unsafe fn run(&self, watch: Watch, divided: bool) {
        (self.run)(watch, divided);
    }
}

/// A launch with all that a tool needs to know of it.
pub(crate) struct Examination<'a> {
    pub variables: &'a [Variable],
    /// On the region's queue, unless the region is on shared memory.
    pub operation: Option<&'a Operation>,
    /// The mappings that the region holds.
    pub held: &'a HashSet<Key>,
    pub launch: &'a Launch<'a>,
    pub serial: &'a Serial<'a>,
}

pub(crate) trait Examiner: Sync {
    /// Whether a region that begins on this device is to note its variables.
    fn wants(&self, device: DeviceType) -> bool;

    /// Launches the kernel by calling `run` once, unless it fails first.
    ///
    /// # Safety
    /// The variables are all that the kernel uses.
    unsafe fn examine(&self, examination: &Examination<'_>, run: &dyn Fn(&Launch<'_>) -> Result<()>) -> Result<()>;
}

static EXAMINER: OnceLock<&dyn Examiner> = OnceLock::new();

pub(crate) fn install(examiner: &'static dyn Examiner) {
    EXAMINER.get_or_init(|| examiner);
}

pub(super) fn examiner() -> Option<&'static dyn Examiner> {
    EXAMINER.get().copied()
}
