//! What a tool may do to memory beyond listening. The data actions call these without knowing the tool.

use super::context::EventContext;
use crate::base::Address;
use crate::data::{Name, Span};
use std::panic::Location;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

/// Follows the contents of mappings. Except for `read_static`, the device is locked during each call.
pub(crate) trait MemoryHooks: Sync {
    /// A mapping has been given fresh memory. Returns whether the tool has filled that with a pattern of its own.
    fn created(&self, context: &EventContext, host: Span, device: Address) -> bool;

    fn deleted(&self, context: &EventContext, device: Address);

    fn uploaded(&self, context: &EventContext, from: Span, to: Address);

    /// A download is about to be made.
    fn downloading(&self, context: &EventContext, name: Name, from: Address, to: Span);

    /// A kernel on the host's cores reads the device's copy of a declared static.
    ///
    /// # Safety
    /// Both copies can be read for `read.len` bytes.
    unsafe fn read_static(&self, read: StaticRead);
}

pub(crate) struct StaticRead {
    pub key: u64,
    pub device: *const u8,
    /// The host's value of the same part.
    pub host: *const u8,
    pub len: usize,
    pub place: &'static Location<'static>,
}

static MEMORY_HOOKS: OnceLock<&dyn MemoryHooks> = OnceLock::new();
static HOST_ACCESS: AtomicBool = AtomicBool::new(false);

pub(crate) fn install(hooks: &'static dyn MemoryHooks) {
    MEMORY_HOOKS.get_or_init(|| hooks);
}

#[inline]
pub(crate) fn memory() -> Option<&'static dyn MemoryHooks> {
    MEMORY_HOOKS.get().copied()
}

/// Asks every back end for memory that the host can use too, before anything is allocated.
pub(crate) fn require_host_access() {
    HOST_ACCESS.store(true, Ordering::Relaxed);
}

#[cfg_attr(not(feature = "nvidia"), expect(dead_code, reason = "the host can use all memory but a GPU's"))]
pub(crate) fn is_host_access_required() -> bool {
    HOST_ACCESS.load(Ordering::Relaxed)
}
