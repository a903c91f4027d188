//! The routines of `include/openacc.h` (section 1.4).

/// Exports routines to C. In a body, the name after `as` is the routine's [`Origin`].
macro_rules! export {
    ($(fn $name:ident($($parameter:ident: $type:ty),*) $(-> $result:ty)? $(as $origin:ident)? $body:block)*) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name($($parameter: $type),*) $(-> $result)? {
            $crate::api::c::or_exit(stringify!($name), || {
                $(let $origin = $crate::api::entry::routine(stringify!($name));)?
                $body
            })
        }
    )*};
}

mod data;
mod devices;
mod memory;
mod pointers;
mod queues;

use crate::base::error::{Error, ErrorCode, Result};
use crate::data::{Span, Untyped};
use crate::events::Origin;
use crate::memory::LockedDevice;
use crate::state::Operation;
use crate::state::queue::Queue;
use std::ffi::{c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr;

type VoidPointer = *mut c_void;

/// A panic cannot unwind into C. By the time it is caught, the callbacks have run and its message is printed.
fn or_exit<R>(name: &str, routine: impl FnOnce() -> R) -> R {
    catch_unwind(AssertUnwindSafe(routine)).unwrap_or_else(|_| {
        crate::base::warn(format_args!("the call of `{name}` from C failed"));
        std::process::exit(1)
    })
}

/// For an error that the Rust routine has told the tools of already.
fn reported<T>(result: Result<T>) -> T {
    result.unwrap_or_else(|error| panic!("{error}"))
}

fn pointer(address: usize) -> VoidPointer {
    ptr::with_exposed_provenance_mut(address)
}

/// The memory that a routine was given. It is only described here, so it may be a device's.
fn section(origin: Origin, start: VoidPointer, bytes: usize) -> Span {
    if start.is_null() && bytes > 0 {
        origin.raise(Error::new(ErrorCode::InvalidNullPointer, format!("a null pointer was given for {bytes} bytes")));
    }
    if bytes > isize::MAX as usize || start.expose_provenance().checked_add(bytes).is_none() {
        let message = format!("{bytes} bytes from {start:p} do not fit in memory; is the size negative?");
        origin.raise(Error::new(ErrorCode::InvalidDataSection, message));
    }
    let start = if bytes == 0 { ptr::dangling_mut() } else { start.cast() };
    Span { start, len: bytes, ..Span::of::<Untyped, _>(&[]) }
}

/// Does `work` on a queue of the current device. On shared memory the result is `None`.
fn queued<R>(origin: Origin, queue: c_int, work: impl FnOnce(&mut LockedDevice<'_>) -> Result<R>) -> Option<R> {
    let operation = origin.check(Operation::on_current(origin, Some(Queue::new(queue))))?;
    Some(origin.check(operation.run(work).and_then(|result| operation.finish().map(|()| result))))
}
