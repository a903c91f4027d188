//! The attach and detach actions on pointers that C keeps within present data (sections 2.7.2 and 3.2.29).

use super::{VoidPointer, queued, section};
use crate::api::ASYNC_SYNC;
use crate::base::error::Result;
use crate::events::Origin;
use crate::memory::LockedDevice;
use std::ffi::c_int;
use std::mem::MaybeUninit;

#[derive(Clone, Copy)]
enum PointerAction {
    Attach,
    Detach,
    Finalize,
}

/// Changes the counter of the pointer at the host address `place`, whose value on the host is `value`.
fn act(work: &mut LockedDevice<'_>, action: PointerAction, place: usize, value: usize) -> Result<()> {
    let table = &mut work.state.table;
    let Some(key) = table.containing(place..place + size_of::<usize>()).map(|mapping| mapping.host.start) else {
        return Ok(());
    };
    let target = table.containing(value..value.saturating_add(1)).map(|to| to.address + (value - to.host.start));
    let mapping = &mut table[key];
    let written = match (action, mapping.pointers.get_mut(&place), target) {
        (PointerAction::Attach, Some((attached, count)), Some(target)) if *attached == target => {
            *count += 1;
            return Ok(());
        }
        (PointerAction::Attach, _, Some(target)) => {
            mapping.pointers.insert(place, (target, 1));
            target
        }
        (PointerAction::Attach, _, None) | (_, None, _) => return Ok(()),
        (PointerAction::Detach, Some((_, count @ 2..)), _) => {
            *count -= 1;
            return Ok(());
        }
        (PointerAction::Detach | PointerAction::Finalize, Some(_), _) => {
            mapping.pointers.remove(&place);
            value
        }
    };
    let on_device = mapping.address + (place - key);
    work.upload_bytes(on_device, &written.to_ne_bytes().map(MaybeUninit::new))
}

/// # Safety
/// `place` is null or holds a pointer.
unsafe fn run(origin: Origin, action: PointerAction, place: *mut VoidPointer, queue: c_int) {
    section(origin, place.cast(), size_of::<VoidPointer>());
    // SAFETY: the caller's promise; it is not null.
    let value = unsafe { place.read_unaligned() };
    queued(origin, queue, |work| act(work, action, place.addr(), value.addr()));
}

macro_rules! actions {
    ($($name:ident, $queued:ident => $action:ident;)*) => {$(
        export! {
            fn $name(place: *mut VoidPointer) as origin {
                // SAFETY: the routine's contract.
                unsafe { run(origin, PointerAction::$action, place, ASYNC_SYNC) }
            }
            fn $queued(place: *mut VoidPointer, queue: c_int) as origin {
                // SAFETY: the routine's contract.
                unsafe { run(origin, PointerAction::$action, place, queue) }
            }
        }
    )*};
}

actions! {
    acc_attach, acc_attach_async => Attach;
    acc_detach, acc_detach_async => Detach;
    acc_detach_finalize, acc_detach_finalize_async => Finalize;
}
