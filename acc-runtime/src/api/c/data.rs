//! Data lifetimes and look-ups (sections 3.2.18 to 3.2.20 and 3.2.23 to 3.2.25).

use super::{VoidPointer, pointer, section};
use crate::api;
use crate::construct::directive::Action;
use crate::events::Origin;
use crate::state::queue::Queue;
use std::ffi::c_int;

/// Exports a routine and its `_async` form. No reference to the bytes is made: C may name memory that it has freed
/// or that another thread is using, as long as nothing is copied.
macro_rules! on_bytes {
    ($($name:ident $(-> $address:ident)? $(, $queued:ident)? => $action:ident;)*) => {$(
        export! {
            fn $name(data: VoidPointer, bytes: usize) $(-> $address)? as origin {
                Action::$action.run(origin, section(origin, data, bytes), None);
                $(device_address(origin, data) as $address)?
            }
            $(fn $queued(data: VoidPointer, bytes: usize, queue: c_int) as origin {
                Action::$action.run(origin, section(origin, data, bytes), Some(Queue::new(queue)));
            })?
        }
    )*};
}

on_bytes! {
    acc_copyin -> VoidPointer, acc_copyin_async => COPYIN;
    acc_create -> VoidPointer, acc_create_async => CREATE;
    acc_pcopyin -> VoidPointer => COPYIN;
    acc_pcreate -> VoidPointer => CREATE;
    acc_present_or_copyin -> VoidPointer => COPYIN;
    acc_present_or_create -> VoidPointer => CREATE;
    acc_copyout, acc_copyout_async => COPYOUT;
    acc_copyout_finalize, acc_copyout_finalize_async => COPYOUT_FINALIZE;
    acc_delete, acc_delete_async => DELETE;
    acc_delete_finalize, acc_delete_finalize_async => DELETE_FINALIZE;
    acc_update_device, acc_update_device_async => UPDATE_DEVICE;
    acc_update_self, acc_update_self_async => UPDATE_SELF;
}

/// Where the current device has all of these bytes. They are not read, so they may have been freed.
fn locate(origin: Origin, data: VoidPointer, bytes: usize) -> Option<VoidPointer> {
    let Some(accelerator) = origin.check(crate::state::icv::current()).accelerator() else { return Some(data) };
    let host = data.addr()..data.addr().checked_add(bytes)?;
    let state = accelerator.lock();
    state.table.containing(host).map(|mapping| pointer(mapping.address + (data.addr() - mapping.host.start)))
}

fn device_address(origin: Origin, data: VoidPointer) -> VoidPointer {
    locate(origin, data, 1).unwrap_or_default()
}

export! {
    fn acc_deviceptr(data: VoidPointer) -> VoidPointer as origin {
        device_address(origin, data)
    }
    fn acc_hostptr(address: VoidPointer) -> VoidPointer {
        api::hostptr(address).unwrap_or_default().cast_mut()
    }
    fn acc_is_present(data: VoidPointer, bytes: usize) -> c_int as origin {
        (data.is_null() && bytes == 0 || locate(origin, data, bytes.max(1)).is_some()).into()
    }
}
