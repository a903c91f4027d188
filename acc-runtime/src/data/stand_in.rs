//! Buffers that nothing writes, to stand behind a vector of which a method is to see only the length.

use super::kind::Span;
use crate::base::lock;
use std::alloc::{Layout, alloc_zeroed, handle_alloc_error};
use std::any::TypeId;
use std::ops::Range;
use std::ptr;
use std::sync::Mutex;

/// They are never freed, since a queued kernel may have them. Each of a type is at least twice as long as the last.
static STAND_INS: Mutex<Vec<(TypeId, Range<usize>)>> = Mutex::new(Vec::new());

/// The start of as many valid elements as a flat buffer has, which is not empty. Numbers take no physical memory.
pub(crate) fn stand_in_for(buffer: Span) -> *mut u8 {
    let (kind, mut all) = (buffer.kind, lock(&STAND_INS));
    if let Some((_, found)) = all.iter().find(|(id, found)| *id == kind.id && found.len() >= buffer.bytes()) {
        return ptr::with_exposed_provenance_mut(found.start);
    }
    let len = buffer.len.next_power_of_two();
    let layout = Layout::from_size_align(len * kind.size, kind.align).expect("it is at most twice a buffer");
    // SAFETY: the buffer is not empty.
    let start = unsafe { alloc_zeroed(layout) };
    if start.is_null() {
        handle_alloc_error(layout);
    }
    for index in 0..if kind.number().is_some() { 0 } else { len } {
        // SAFETY: flat elements are `Copy + 'static`, the span is a live borrow, and the allocation has room.
        unsafe { start.add(index * kind.size).copy_from_nonoverlapping(buffer.start, kind.size) };
    }
    all.push((kind.id, start.expose_provenance()..start.addr() + layout.size()));
    start
}

pub(crate) fn is_stand_in(buffer: Span) -> bool {
    lock(&STAND_INS).iter().any(|(_, found)| found.start == buffer.start.addr())
}
