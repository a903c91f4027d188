//! Devices and their CUDA handles (sections 3.2.1 to 3.2.8, 3.2.15 and A.2.1).

use super::{VoidPointer, pointer, reported};
use crate::api::{self, Property};
use crate::base::DeviceType;
use crate::base::error::{Error, ErrorCode};
use crate::events::Origin;
use std::collections::BTreeSet;
use std::ffi::{CString, c_char, c_int};
use std::ptr;
use std::sync::{Mutex, PoisonError};

/// The values of `acc_device_property_t`.
const PROPERTIES: [(c_int, Property); 6] = [
    (1, Property::Memory),
    (2, Property::FreeMemory),
    (3, Property::SharedMemorySupport),
    (4, Property::Name),
    (5, Property::Vendor),
    (6, Property::Driver),
];

fn named<T: Copy>(values: &[(c_int, T)], number: c_int) -> Option<T> {
    values.iter().find(|(known, _)| *known == number).map(|&(_, value)| value)
}

/// For the routines that act on a type. To those that ask, an unknown type is one without devices.
fn required(origin: Origin, number: c_int) -> DeviceType {
    let unknown = || format!("{number} is no `acc_device_t`; compile against the `openacc.h` of acc");
    origin
        .check(named(&DeviceType::IN_C, number).ok_or_else(|| Error::new(ErrorCode::DeviceTypeUnavailable, unknown())))
}

/// C never frees the text, so each distinct one is kept.
fn lasting(text: String) -> Option<*const c_char> {
    static KEPT: Mutex<BTreeSet<CString>> = Mutex::new(BTreeSet::new());
    let (text, mut kept) = (CString::new(text).ok()?, KEPT.lock().unwrap_or_else(PoisonError::into_inner));
    kept.insert(text.clone());
    kept.get(&text).map(|text| text.as_ptr())
}

export! {
    fn acc_get_num_devices(kind: c_int) -> c_int {
        named(&DeviceType::IN_C, kind).map_or(0, api::get_num_devices) as c_int
    }
    fn acc_set_device_type(kind: c_int) as origin {
        reported(api::set_device_type(required(origin, kind)))
    }
    fn acc_get_device_type() -> c_int {
        api::get_device_type().in_c()
    }
    fn acc_set_device_num(number: c_int, kind: c_int) as origin {
        reported(api::set_device_num(number, required(origin, kind)))
    }
    fn acc_get_device_num(kind: c_int) -> c_int {
        named(&DeviceType::IN_C, kind).and_then(api::get_device_num).map_or(-1, |number| number as c_int)
    }
    fn acc_get_property(number: c_int, kind: c_int, property: c_int) -> usize {
        let asked = named(&DeviceType::IN_C, kind).zip(named(&PROPERTIES, property));
        asked.and_then(|(kind, property)| api::get_property(number, kind, property)).unwrap_or(0)
    }
    fn acc_get_property_string(number: c_int, kind: c_int, property: c_int) -> *const c_char {
        let asked = named(&DeviceType::IN_C, kind).zip(named(&PROPERTIES, property));
        let text = asked.and_then(|(kind, property)| api::get_property_string(number, kind, property));
        text.and_then(lasting).unwrap_or(ptr::null())
    }
    fn acc_init(kind: c_int) as origin {
        reported(api::init(required(origin, kind)))
    }
    fn acc_init_device(number: c_int, kind: c_int) as origin {
        reported(api::init_device(number, required(origin, kind)))
    }
    fn acc_shutdown(kind: c_int) as origin {
        reported(api::shutdown(required(origin, kind)))
    }
    fn acc_shutdown_device(number: c_int, kind: c_int) as origin {
        reported(api::shutdown_device(number, required(origin, kind)))
    }
    fn acc_on_device(kind: c_int) -> c_int {
        named(&DeviceType::IN_C, kind).is_some_and(api::on_device).into()
    }

    fn acc_get_current_cuda_device() -> VoidPointer {
        pointer(api::get_current_cuda_device().unwrap_or(0) as usize)
    }
    fn acc_get_current_cuda_context() -> VoidPointer {
        api::get_current_cuda_context().unwrap_or_default()
    }
    fn acc_get_cuda_stream(queue: c_int) -> VoidPointer {
        api::get_cuda_stream(queue).unwrap_or_default()
    }
    fn acc_set_cuda_stream(queue: c_int, stream: VoidPointer) {
        // SAFETY: the C routine asks the same of its caller.
        reported(unsafe { api::set_cuda_stream(queue, stream) })
    }
}
