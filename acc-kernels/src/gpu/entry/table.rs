//! The tables of kernels that the pass embeds in each crate, and the list of them all.

use core::sync::atomic::{AtomicPtr, Ordering};

use super::Entry;
use crate::gpu::message::Message;

/// The kernels of one crate.
#[derive(Debug)]
pub struct Table {
    pub crate_name: &'static str,
    /// The oldest compute capability that runs the PTX, such as 70.
    pub arch: u32,
    /// The version of the PTX ISA, such as 70 for 7.0.
    pub isa: u32,
    /// Sorted by id. There are none only if the kernel pass could not run.
    pub entries: &'static [Entry],
    /// Sorted by key.
    pub messages: &'static [Message],
    /// The table that was registered before this one. It starts as null.
    pub next: Link,
}

/// A place in the list of tables.
#[derive(Debug, Default)]
pub struct Link(AtomicPtr<Table>);

impl Link {
    pub const fn new() -> Link {
        Link(AtomicPtr::new(core::ptr::null_mut()))
    }

    fn get(&self) -> Option<&'static Table> {
        // SAFETY: only `register` stores here, and only static references.
        unsafe { self.0.load(Ordering::Acquire).as_ref() }
    }
}

static FIRST: Link = Link::new();

impl Table {
    /// Adds the table to [`tables`]. Its crate calls this once, from a constructor that runs when it is loaded.
    pub fn register(&'static self) {
        FIRST.0.update(Ordering::AcqRel, Ordering::Acquire, |first| {
            self.next.0.store(first, Ordering::Release);
            core::ptr::from_ref(self).cast_mut()
        });
    }
}

/// The tables of all crates in this executable or shared library.
pub fn tables() -> impl Iterator<Item = &'static Table> {
    core::iter::successors(FIRST.get(), |table| table.next.get())
}

/// The name of a crate that the kernel pass could not run for, if there is one.
pub fn host_only_crate() -> Option<&'static str> {
    tables().find(|table| table.entries.is_empty()).map(|table| table.crate_name)
}

/// The kernel with this [`id`](super::id), if some crate has compiled it.
pub fn find(id: u64) -> Option<(&'static Table, &'static Entry)> {
    tables().find_map(|table| {
        let index = table.entries.binary_search_by_key(&id, |entry| entry.id).ok()?;
        Some((table, &table.entries[index]))
    })
}
