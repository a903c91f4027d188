//! A list in device memory of where each declared static is, for kernels to search.

use super::storage::{Declared, declared};
use crate::base::error::{Error, ErrorCode, Result};
use crate::data::Name;
use crate::events::Origin;
use crate::memory::{Access, Block, Clause, Key, LockedDevice, Owner};
use std::mem::MaybeUninit;
use std::ptr;

/// The list ends with a key of 0.
#[derive(Clone, Copy, PartialEq)]
#[repr(C)]
pub(crate) struct DirectoryEntry {
    key: u64,
    address: usize,
}

pub(crate) struct Directory {
    pub block: Block,
    statics: Vec<Declared>,
    entries: Vec<DirectoryEntry>,
}

/// # Safety
/// `entry` is the start of a directory.
#[inline]
#[track_caller]
pub(crate) unsafe fn look_up(mut entry: *const DirectoryEntry, key: u64) -> *const u8 {
    loop {
        // SAFETY: the search stops at the last entry.
        let found = unsafe { entry.read() };
        if found.key == key {
            return ptr::with_exposed_provenance(found.address);
        }
        assert!(found.key != 0, "acc_error_not_present: a `link` static is not present; name it in a data clause");
        entry = entry.wrapping_add(1);
    }
}

pub(crate) fn is_needed() -> bool {
    !declared().is_empty()
}

/// Returns the work that makes the statics without `link` present on a device that has just been connected.
///
/// A directive locks a static before a device, so this reads the values, and is called before the device is locked.
pub(crate) fn declare() -> impl FnOnce(&mut LockedDevice<'_>) -> Result<()> {
    let statics = declared();
    let values: Vec<_> = statics.iter().filter(|it| !it.link).map(|it| (*it, it.storage.bytes())).collect();
    move |work| {
        if work.state.directory.is_some() {
            return Ok(());
        }
        if let Some(twin) = statics.iter().find(|it| statics.iter().filter(|other| other.key == it.key).count() > 1) {
            let message =
                format!("one macro has declared two statics called `{}` in one module; rename one", twin.name);
            return Err(Error::new(ErrorCode::Other, message).at(twin.site));
        }
        for (it, value) in values.iter().filter(|(_, value)| !value.is_empty()) {
            let key = work.enter(Name::explicit(it.name), Clause::Create, true, it.storage.span())?;
            let mapping = &mut work.state.table[key.expect("`create` always maps")];
            (mapping.owner, mapping.origin) = (Some(Owner::Program), Origin::Directive(it.site));
            let address = mapping.address;
            work.upload_bytes(address, value)?;
        }
        let block = work.allocate((statics.len() + 1) * size_of::<DirectoryEntry>(), align_of::<DirectoryEntry>())?;
        work.device().set_globals(block.address);
        work.state.directory = Some(Directory { block, statics, entries: Vec::new() });
        // Left to the first launch, the upload would tie every other queue to that one.
        refresh(work, &mut Vec::new()).map(drop)
    }
}

/// Brings the directory up to date for a launch, adds what the kernel may read, and returns the mappings to hold.
pub(crate) fn refresh(work: &mut LockedDevice<'_>, accesses: &mut Vec<Access>) -> Result<Vec<Key>> {
    let state = &mut *work.state;
    let Some(directory) = &mut state.directory else { return Ok(Vec::new()) };
    let (mut entries, mut keys) = (Vec::new(), Vec::new());
    for it in &directory.statics {
        let span = it.storage.span();
        if span.bytes() == 0 {
            entries.push(DirectoryEntry { key: it.key, address: span.kind.align });
        } else if let Some(mapping) = state.table.containing(span.host()) {
            let address = mapping.address_of(span);
            entries.push(DirectoryEntry { key: it.key, address });
            accesses.push(Access::new(address, span.bytes(), false));
            keys.push(mapping.host.start);
        }
    }
    entries.push(DirectoryEntry { key: 0, address: 0 });
    accesses.push(Access { range: directory.block.range(), write: false });
    if entries != directory.entries {
        let address = directory.block.address;
        directory.entries.clear();
        // SAFETY: any byte is valid as `MaybeUninit`.
        let bytes =
            unsafe { std::slice::from_raw_parts(entries.as_ptr().cast::<MaybeUninit<u8>>(), size_of_val(&*entries)) };
        work.upload_bytes(address, bytes)?;
        if let Some(directory) = &mut work.state.directory {
            directory.entries = entries;
        }
    }
    Ok(keys)
}
