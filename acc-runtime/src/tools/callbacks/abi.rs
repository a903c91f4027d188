//! Calls a callback in C, with the structs that `include/acc_callback.h` declares.

use super::event::{Detail, Event};
use crate::backend::{self, Backend};
use crate::base::OPENACC_VERSION;
use crate::base::error::ErrorCode;
use crate::state::queue::ASYNC_SYNC;
use crate::state::registry;
use std::ffi::{CString, c_char, c_int, c_void};
use std::mem::offset_of;
use std::ptr;

pub(super) type CCallback = unsafe extern "C" fn(*mut CallbackInfo, *mut EventInfo, *mut ApiInfo);

#[repr(C)]
pub(super) struct CallbackInfo {
    event_type: c_int,
    valid_bytes: c_int,
    version: c_int,
    device_type: c_int,
    device_number: c_int,
    thread_id: c_int,
    async_value: isize,
    async_queue: isize,
    src_file: *const c_char,
    func_name: *const c_char,
    line_no: c_int,
    end_line_no: c_int,
    func_line_no: c_int,
    func_end_line_no: c_int,
}

/// The members of the union `acc_event_info` share five fields, and have at most five more of a word each.
#[repr(C)]
pub(super) struct EventInfo {
    event_type: c_int,
    valid_bytes: c_int,
    parent_construct: c_int,
    implicit: c_int,
    tool_info: usize,
    more: More,
}

#[repr(C)]
union More {
    words: [usize; 5],
    error_code: c_int,
}

#[repr(C)]
pub(super) struct ApiInfo {
    device_api: c_int,
    valid_bytes: c_int,
    device_type: c_int,
    vendor: c_int,
    device_handle: *const c_void,
    context_handle: *const c_void,
    async_handle: *const c_void,
}

/// By their numbers in `acc_construct_t`.
const CONSTRUCTS: [&str; 17] = [
    "parallel",
    "kernels",
    "loop",
    "data",
    "enter_data",
    "exit_data",
    "host_data",
    "atomic",
    "declare",
    "init",
    "shutdown",
    "set",
    "update",
    "routine",
    "wait",
    "",
    "serial",
];
const RUNTIME_API: usize = 15;

/// `acc_error_t` lists the codes in the order of [`ErrorCode`], after `acc_error_none`.
fn error_number(code: ErrorCode) -> c_int {
    code as c_int + 1
}

/// Owns the strings of one call. What is not known is a null pointer.
#[derive(Default)]
struct Strings(Vec<CString>);

impl Strings {
    fn keep(&mut self, text: &str) -> *const c_char {
        match CString::new(text.replace('\0', " ")) {
            Ok(string) if !text.is_empty() => self.0.push_mut(string).as_ptr(),
            _ => ptr::null(),
        }
    }
}

fn api_info(event: &Event<'_>) -> ApiInfo {
    let handles = registry::find(event.device_type, event.device_number).and_then(|it| it.device.cuda()?.handles());
    let stream = event.stream.filter(|_| handles.is_some());
    ApiInfo {
        device_api: backend::of(event.device_type).map_or(0, Backend::api_in_c),
        valid_bytes: size_of::<ApiInfo>() as c_int,
        device_type: event.device_type.in_c(),
        vendor: 0,
        device_handle: ptr::without_provenance(handles.as_ref().map_or(0, |handles| handles.device as usize)),
        context_handle: ptr::with_exposed_provenance(handles.map_or(0, |handles| handles.context)),
        async_handle: ptr::with_exposed_provenance(stream.map_or(0, |stream| stream.0)),
    }
}

/// # Safety
/// `callback` follows section 5.2.
pub(super) unsafe fn call(callback: CCallback, event: &Event<'_>) {
    let mut strings = Strings::default();
    let mut per_dimension;
    let queue = event.queue.map_or(ASYNC_SYNC as isize, |queue| queue as isize);
    let mut general = CallbackInfo {
        event_type: event.kind as c_int,
        valid_bytes: size_of::<CallbackInfo>() as c_int,
        version: OPENACC_VERSION as c_int,
        device_type: event.device_type.in_c(),
        device_number: event.device_number as c_int,
        thread_id: event.thread as c_int,
        async_value: queue,
        async_queue: queue,
        src_file: strings.keep(event.file),
        func_name: strings.keep(event.function),
        line_no: event.line as c_int,
        end_line_no: event.end_line as c_int,
        func_line_no: 0,
        func_end_line_no: 0,
    };
    let mut text = |text: &str| strings.keep(text).expose_provenance();
    let (words, valid) = match event.detail {
        Detail::Data { variable, bytes, host, device } => ([text(variable), bytes, host, device, 0], 4),
        Detail::Launch { gangs, workers, vector_length } => {
            let [x, y, z] = gangs.map(|count| count as usize);
            per_dimension = [gangs.iter().rposition(|&count| count > 1).unwrap_or(0) + 1, x, y, z];
            let name = text(&format!("{}_{}", event.function, event.line));
            let (all, list) = (x.saturating_mul(y).saturating_mul(z), per_dimension.as_mut_ptr().expose_provenance());
            ([name, all, workers as usize, vector_length as usize, list], 5)
        }
        Detail::Error(error) => ([0, text(&error.to_string()), 0, 0, 0], 3),
        Detail::Other => ([0; 5], 0),
    };
    let construct = CONSTRUCTS.iter().position(|&name| name == event.construct).filter(|_| !event.in_routine);
    let mut specific = EventInfo {
        event_type: event.kind as c_int,
        valid_bytes: (offset_of!(EventInfo, more) + valid * size_of::<usize>()) as c_int,
        parent_construct: construct.unwrap_or(RUNTIME_API) as c_int,
        implicit: event.implicit.into(),
        tool_info: event.tool_info.get(),
        more: More { words },
    };
    if let Detail::Error(error) = event.detail {
        specific.more.error_code = error_number(error.code());
    }
    // SAFETY: the caller's promise; the structs and what they point to outlive the call.
    unsafe { callback(&raw mut general, &raw mut specific, &mut api_info(event)) };
    event.tool_info.set(specific.tool_info);
}
