//! What `ACC_CHECK` remembers of each mapping: the host's bytes at the last transfer, and which bytes have no value.
//!
//! A change on the host matters only until a kernel overwrites the element: from then on the two memories hold what
//! one shared memory would.

use super::super::first_time;
use crate::backend::Address;
use crate::base::os::freeze::snapshot;
use crate::base::{lock, warn};
use crate::data::{Name, Span};
use crate::events::{EventContext, Origin};
use crate::memory::inbox;
use std::collections::BTreeMap;
use std::ops::Range;
use std::ptr;
use std::sync::{Mutex, MutexGuard};

/// Memory without a value holds this, so that a write shows even where no watch sees it.
const POISON: u8 = 0xD7;
/// A number of fewer bytes is too likely to be written with the poison's value.
const TELLING: usize = 4;

pub(super) struct Shadow {
    device: Address,
    host: usize,
    /// The size of an element, and of the numbers that it consists of.
    element: usize,
    pub number: Option<usize>,
    pub synced: Vec<u8>,
    /// Empty once all bytes have been uploaded.
    unwritten: Vec<bool>,
    pub created: Origin,
    transferred: Option<(&'static str, Origin)>,
}

pub(super) struct Shadows(BTreeMap<Address, Shadow>);

/// It is locked after a device. Addresses of different `discrete` devices differ.
pub(super) fn all() -> MutexGuard<'static, Shadows> {
    static SHADOWS: Mutex<Shadows> = Mutex::new(Shadows(BTreeMap::new()));
    lock(&SHADOWS)
}

impl Shadows {
    /// The shadow of some device memory, and where in it that lies.
    pub fn find(&mut self, address: Address, bytes: usize) -> Option<(&mut Shadow, Range<usize>)> {
        let (start, shadow) = self.0.range_mut(..=address).next_back()?;
        let part = address - start..address - start + bytes;
        (part.end <= shadow.synced.len()).then_some((shadow, part))
    }
}

impl Shadow {
    fn on_device(&self, part: Range<usize>) -> Vec<u8> {
        // SAFETY: a shadow ends with its mapping, and its device is locked.
        unsafe { snapshot(ptr::with_exposed_provenance(self.device + part.start), part.len()) }
    }

    /// Whether none of these bytes has a value.
    pub fn is_unwritten(&self, part: Range<usize>) -> bool {
        let is_poison = |at: usize| self.on_device(at..part.end.min(at + 64)).iter().all(|&byte| byte == POISON);
        !self.unwritten.is_empty() && part.clone().step_by(64).all(is_poison) && !self.unwritten[part].contains(&false)
    }

    /// The offset in `host` of the first value that the host has changed to something that the device does not have.
    pub fn first_change(&self, start: usize, host: &[u8]) -> Option<usize> {
        let unit = self.number.unwrap_or(self.element);
        (0..).step_by(unit).zip(host.chunks(unit)).find_map(|(offset, value)| {
            let part = start + offset..start + offset + value.len();
            (*value != self.synced[part.clone()] && *value != self.on_device(part)).then_some(offset)
        })
    }

    /// A kernel writes some or all of these bytes, of which `host` has the host's values if they have changed.
    pub fn write(&mut self, part: Range<usize>, host: Option<&[u8]>) {
        if let Some(host) = host {
            self.synced[part.clone()].copy_from_slice(host);
        }
        if !self.unwritten.is_empty() && self.number.is_none_or(|size| size < TELLING || size == part.len()) {
            self.unwritten[part].fill(false);
        }
    }

    pub fn last_transfer(&self) -> String {
        let (how, origin) = self.transferred.unwrap_or(("made present", self.created));
        format!("it was {how} at {origin}")
    }

    /// Notes a transfer, if it is between the mapping's own two copies.
    fn sync(&mut self, part: Range<usize>, host: Span, how: &'static str, context: &EventContext) {
        if host.start.addr() == self.host + part.start {
            let values = self.on_device(part.clone());
            self.synced[part].copy_from_slice(&values);
            self.transferred = Some((how, context.origin));
        }
    }
}

/// A mapping has been given fresh memory. Returns whether that is now filled with the poison.
pub(super) fn created(context: &EventContext, host: Span, device: Address) -> bool {
    // The span of a declared static is no borrow, and its reads are checked in another way.
    if crate::memory::globals::is_declared(host) {
        return false;
    }
    // SAFETY: the span is a live borrow, and the memory is as long and this mapping's alone.
    let synced = unsafe {
        ptr::with_exposed_provenance_mut::<u8>(device).write_bytes(POISON, host.bytes());
        snapshot(host.start, host.bytes())
    };
    let shadow = Shadow {
        device,
        host: host.start.addr(),
        element: host.kind.size,
        number: host.kind.number_size(),
        unwritten: vec![true; synced.len()],
        synced,
        created: context.origin,
        transferred: None,
    };
    all().0.insert(device, shadow);
    true
}

pub(super) fn deleted(device: Address) {
    all().0.remove(&device);
}

pub(super) fn uploaded(context: &EventContext, from: Span, to: Address) {
    if let Some((shadow, part)) = all().find(to, from.bytes()) {
        if part.len() == shadow.synced.len() {
            shadow.unwritten = Vec::new();
        } else if let Some(unwritten) = shadow.unwritten.get_mut(part.clone()) {
            unwritten.fill(false);
        }
        shadow.sync(part, from, "uploaded", context);
    }
}

/// A download is about to be made.
pub(super) fn downloading(context: &EventContext, name: Name, from: Address, to: Span) {
    if let Some((shadow, part)) = all().find(from, to.bytes()) {
        // SAFETY: the span is a live borrow.
        let host = unsafe { snapshot(to.start, to.bytes()) };
        if to.start.addr() == shadow.host + part.start
            && host != shadow.synced[part.clone()]
            && !inbox::awaits(&to.host())
            && let Some(offset) = shadow.first_change(part.start, &host)
            && first_time("overwritten", name.text, &context.origin.site())
        {
            let (index, origin, since) =
                ((part.start + offset) / shadow.element, context.origin, shadow.last_transfer());
            warn(format_args!(
                "warning: the download of {name} for {} at {origin} overwrites element {index} of what is present, \
                 which the host has changed since {since}; put `acc::update!(device(..))` after the change",
                origin.site().construct
            ));
        }
        shadow.sync(part, to, "downloaded", context);
    }
}
