//! What the copy of a method's receiver needs of a device with a memory of its own.

use super::mirror::present_pieces;
use super::{Region, Use};
use crate::data::{Name, Span};
use std::ops::Range;
use std::slice;

impl Region {
    /// Overwrites a copy of a flat `field` with what the device has of it, in the mappings that are `wanted`.
    ///
    /// # Safety
    /// `copy` holds a copy of the field, and nothing refers to it.
    #[track_caller]
    pub(crate) unsafe fn refresh(
        &self,
        name: &'static str,
        field: Span,
        copy: *mut u8,
        wanted: &dyn Fn(&Range<usize>) -> bool,
    ) {
        let Some(device) = self.device() else { return };
        let device = &mut *device.borrow_mut();
        let pieces = device.operation.run(|work| {
            let pieces = present_pieces(&work.state.table, Name { text: name, implicit: true }, field, wanted)?;
            pieces.iter().for_each(|&(key, ..)| _ = device.holdings.hold(work, key));
            Ok(pieces)
        });
        for (_, host, address) in self.origin().check(pieces) {
            // SAFETY: the piece lies within the field, and is valid there by its type.
            let to = unsafe { slice::from_raw_parts_mut(copy.add(host.start - field.host().start).cast(), host.len()) };
            self.origin().check(device.download(address, to));
        }
    }

    /// Maps a buffer for writing, before a receiver that holds it would have it only copied in.
    #[track_caller]
    pub(crate) fn map_written(&self, name: &'static str, buffer: Span, must_be_present: bool) {
        if let Some(device) = self.device() {
            let usage = Use { written: true, must_be_present, ..Use::default() };
            self.origin().check(device.borrow_mut().window(Name { text: name, implicit: true }, buffer, &usage));
        }
    }
}
