//! The routines by which a tool in C registers its callbacks (section 5.4).

use super::abi::CCallback;
use super::list::{self, Routine, change};
use crate::base::warn;
use crate::events::EventKind;
use std::ffi::{c_char, c_int};

pub(super) type Register = unsafe extern "C" fn(c_int, Option<CCallback>, c_int);
pub(super) type Lookup = extern "C" fn(*const c_char) -> Option<extern "C" fn()>;

/// The values of `acc_register_t`.
const REGISTER: c_int = 0;
const TOGGLE: c_int = 1;
const TOGGLE_PER_THREAD: c_int = 2;

fn set(event: c_int, callback: Option<CCallback>, how: c_int, on: bool) {
    let kind = EventKind::ALL.iter().copied().find(|&kind| kind as c_int == event);
    match (kind, callback.map(Routine::C), how) {
        (Some(kind), Some(routine), REGISTER) if on => change(|list| list.add(kind, &routine)),
        (Some(kind), Some(routine), REGISTER) => change(|list| list.remove(kind, &routine)),
        (Some(kind), Some(routine), TOGGLE) => change(|list| list.toggle(kind, &routine, on)),
        (Some(kind), None, TOGGLE) => list::set_kind_enabled(kind, on),
        (None, None, TOGGLE) if event == 0 => list::set_enabled(on),
        (None, None, TOGGLE_PER_THREAD) if event == 0 => list::set_thread_enabled(on),
        _ => warn(format_args!(
            "warning: ignoring a callback registration for event {event} with acc_register_t {how}; see section 5.4"
        )),
    }
}

macro_rules! registrations {
    ($($name:ident: $on:literal),*) => {$(
        /// # Safety
        /// `callback` is null or follows section 5.2, for as long as it is registered.
        #[cfg_attr(feature = "capi", unsafe(no_mangle))]
        pub(super) unsafe extern "C" fn $name(event: c_int, callback: Option<CCallback>, how: c_int) {
            set(event, callback, how, $on);
        }
    )*};
}

registrations!(acc_callback_register: true, acc_callback_unregister: false);
#[cfg(feature = "capi")]
registrations!(acc_prof_register: true, acc_prof_unregister: false);

/// The standard defines no inquiry functions.
#[cfg_attr(feature = "capi", unsafe(no_mangle))]
pub(super) extern "C" fn acc_prof_lookup(_name: *const c_char) -> Option<extern "C" fn()> {
    None
}
