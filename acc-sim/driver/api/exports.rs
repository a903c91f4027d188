//! The functions that the library exports, with the signatures of `cuda.h`.

#![allow(non_snake_case)]

use std::ffi::{CStr, c_char};

use super::kernel::SharedSize;
use super::stream::{Callback, HostFunction};
use super::{context, copy, device, gate, kernel, link, memory, module, stream};
use crate::handle::Handle;
use crate::memory::Kind;
use crate::pointer::{In, Logged, Name, Out};
use crate::queue::Mode;
use crate::state::Driver;
use crate::status::{INVALID_VALUE, SUCCESS, Status};

/// Each entry gives one or more names, their parameters, and the function that gets the driver and these arguments.
macro_rules! exports {
    ($($($name:ident)|+: $parameters:tt => $module:ident::$function:ident $arguments:tt;)*) => {
        const NAMES: &[&str] = &[$($(stringify!($name),)+)*];
        $($(exports!(@one $name $parameters $module $function $arguments);)+)*
    };
    (@one $name:ident ($($parameter:ident: $ty:ty),*) $module:ident $function:ident ($($argument:expr),*)) => {
        #[unsafe(no_mangle)]
        extern "C" fn $name($($parameter: $ty),*) -> Status {
            let body = |driver: &mut Driver| $module::$function(driver, $($argument),*);
            gate::call(NAMES, stringify!($name), &body, &|_succeeded, _line| {
                $($parameter.log(stringify!($parameter), _succeeded, _line);)*
            })
        }
    };
}

exports! {
    cuInit: (flags: u32) => device::init(flags);
    cuDriverGetVersion: (version: Out<u32>) => device::version(version);
    cuGetExportTable: (table: Out<u64>, id: In<u8>) => device::export_table(table);
    cuDeviceGetCount: (count: Out<u32>) => device::count(count);
    cuDeviceGet: (device: Out<u32>, ordinal: i32) => device::get(device, ordinal);
    cuDeviceGetName: (name: Out<u8>, capacity: i32, device: i32) => device::name(name, capacity, device);
    cuDeviceGetUuid | cuDeviceGetUuid_v2: (uuid: Out<u8>, device: i32) => device::uuid(uuid, device);
    cuDeviceTotalMem_v2: (bytes: Out<usize>, device: i32) => device::total_memory(bytes, device);
    cuDeviceGetAttribute: (value: Out<u32>, attribute: u32, device: i32) => device::attribute(value, attribute, device);
    cuDeviceComputeCapability: (major: Out<u32>, minor: Out<u32>, device: i32)
        => device::compute_capability(major, minor, device);
    cuDeviceCanAccessPeer: (can: Out<u32>, device: i32, peer: i32) => device::can_access_peer(can, device, peer);

    cuDevicePrimaryCtxRetain: (context: Out<Handle>, device: i32) => context::retain_primary(context, device);
    cuDevicePrimaryCtxRelease | cuDevicePrimaryCtxRelease_v2: (device: i32) => context::release_primary(device);
    cuDevicePrimaryCtxReset | cuDevicePrimaryCtxReset_v2: (device: i32) => context::reset_primary(device);
    cuDevicePrimaryCtxSetFlags | cuDevicePrimaryCtxSetFlags_v2: (device: i32, flags: u32)
        => context::set_primary_flags(device, flags);
    cuDevicePrimaryCtxGetState: (device: i32, flags: Out<u32>, active: Out<u32>)
        => context::primary_state(device, flags, active);
    cuCtxCreate_v2: (context: Out<Handle>, flags: u32, device: i32) => context::create(context, flags, device);
    cuCtxCreate_v3: (context: Out<Handle>, affinities: In<u8>, count: i32, flags: u32, device: i32)
        => context::create(context, flags, device);
    cuCtxCreate_v4: (context: Out<Handle>, options: In<u8>, flags: u32, device: i32)
        => context::create(context, flags, device);
    cuCtxDestroy_v2: (context: Handle) => context::destroy(context);
    cuCtxPushCurrent_v2: (context: Handle) => context::push(context);
    cuCtxPopCurrent_v2: (context: Out<Handle>) => context::pop(context);
    cuCtxSetCurrent: (context: Handle) => context::set_current(context);
    cuCtxGetCurrent: (context: Out<Handle>) => context::current(context);
    cuCtxGetDevice: (device: Out<u32>) => context::property(device, |context| context.device);
    cuCtxGetFlags: (flags: Out<u32>) => context::property(flags, |context| context.flags);
    cuCtxSetFlags: (flags: u32) => context::set_flags(flags);
    cuCtxGetCacheConfig | cuCtxGetSharedMemConfig: (preference: Out<u32>) => context::property(preference, |_| 0);
    cuCtxSetCacheConfig | cuCtxSetSharedMemConfig: (preference: u32) => context::prefer(preference);
    cuCtxGetApiVersion: (context: Handle, version: Out<u32>) => context::api_version(context, version);
    cuCtxGetLimit: (value: Out<usize>, limit: u32) => context::limit(value, limit);
    cuCtxSetLimit: (limit: u32, value: usize) => context::set_limit(limit, value);
    cuCtxGetStreamPriorityRange: (least: Out<i32>, greatest: Out<i32>) => context::priority_range(least, greatest);
    cuCtxSynchronize: () => context::synchronize();
    cuCtxEnablePeerAccess: (peer: Handle, flags: u32) => context::set_peer_access(peer, flags, true);
    cuCtxDisablePeerAccess: (peer: Handle) => context::set_peer_access(peer, 0, false);

    cuModuleLoad: (module: Out<Handle>, path: Name) => module::load_file(module, path);
    cuModuleLoadData: (module: Out<Handle>, image: In<u8>) => module::load_data(module, image);
    cuModuleLoadDataEx: (module: Out<Handle>, image: In<u8>, count: u32, options: In<u32>, values: In<u64>)
        => module::load_with_options(module, image, count, options, values);
    cuModuleUnload: (module: Handle) => module::unload(module);
    cuModuleGetFunction: (function: Out<Handle>, module: Handle, name: Name)
        => module::function(function, module, name);
    cuModuleGetGlobal_v2: (address: Out<u64>, bytes: Out<usize>, module: Handle, name: Name)
        => module::global(address, bytes, module, name);
    cuLinkCreate_v2: (count: u32, options: In<u32>, values: In<u64>, link: Out<Handle>)
        => link::create(count, options, values, link);
    cuLinkAddData_v2: (
        link: Handle, kind: u32, data: In<u8>, bytes: usize, name: Name, count: u32, options: In<u32>, values: In<u64>
    ) => link::add_data(link, kind, data, bytes);
    cuLinkAddFile_v2: (link: Handle, kind: u32, path: Name, count: u32, options: In<u32>, values: In<u64>)
        => link::add_file(link, kind, path);
    cuLinkComplete: (link: Handle, image: Out<u64>, bytes: Out<usize>) => link::complete(link, image, bytes);
    cuLinkDestroy: (link: Handle) => link::destroy(link);

    cuMemAlloc_v2: (address: Out<u64>, bytes: usize) => memory::allocate(address, bytes, Kind::Device);
    cuMemAllocHost_v2: (address: Out<u64>, bytes: usize) => memory::allocate(address, bytes, Kind::Pinned);
    cuMemHostAlloc: (address: Out<u64>, bytes: usize, flags: u32)
        => memory::allocate_flagged(address, bytes, flags, Kind::Pinned);
    cuMemAllocManaged: (address: Out<u64>, bytes: usize, flags: u32)
        => memory::allocate_flagged(address, bytes, flags, Kind::Managed);
    cuMemAllocAsync: (address: Out<u64>, bytes: usize, stream: Handle)
        => memory::allocate_async(address, bytes, stream);
    cuMemFree_v2: (address: u64) => memory::free(address, &[Kind::Device, Kind::Pooled, Kind::Managed]);
    cuMemFreeHost: (address: u64) => memory::free(address, &[Kind::Pinned]);
    cuMemFreeAsync: (address: u64, stream: Handle) => memory::free_async(address, stream);
    cuMemHostRegister_v2: (start: Out<u8>, bytes: usize, flags: u32) => memory::register(start, bytes, flags);
    cuMemHostUnregister: (address: u64) => memory::free(address, &[Kind::Registered]);
    cuMemHostGetDevicePointer_v2: (address: Out<u64>, host: u64, flags: u32)
        => memory::device_pointer(address, host, flags);
    cuMemGetInfo_v2: (free: Out<usize>, total: Out<usize>) => memory::info(free, total);
    cuMemGetAddressRange_v2: (base: Out<u64>, bytes: Out<usize>, address: u64)
        => memory::address_range(base, bytes, address);
    cuMemAdvise: (address: u64, bytes: usize, advice: u32, device: i32) => memory::advise(address, bytes);
    cuMemPrefetchAsync: (address: u64, bytes: usize, device: i32, stream: Handle) => memory::advise(address, bytes);
    cuPointerGetAttribute: (value: Out<u8>, attribute: u32, address: u64)
        => memory::pointer_attribute(value, attribute, address);

    cuMemcpy: (to: Out<u8>, from: In<u8>, bytes: usize) => copy::unified(to, from, bytes, None);
    cuMemcpyHtoD_v2: (to: u64, from: In<u8>, bytes: usize) => copy::upload(to, from, bytes, None);
    cuMemcpyDtoH_v2: (to: Out<u8>, from: u64, bytes: usize) => copy::download(to, from, bytes, None);
    cuMemcpyDtoD_v2: (to: u64, from: u64, bytes: usize) => copy::within(to, from, bytes, None);
    cuMemcpyPeer: (to: u64, to_context: Handle, from: u64, from_context: Handle, bytes: usize)
        => copy::between_peers([(to, to_context), (from, from_context)], bytes, None);
    cuMemcpyAsync: (to: Out<u8>, from: In<u8>, bytes: usize, stream: Handle)
        => copy::unified(to, from, bytes, Some(stream));
    cuMemcpyHtoDAsync_v2: (to: u64, from: In<u8>, bytes: usize, stream: Handle)
        => copy::upload(to, from, bytes, Some(stream));
    cuMemcpyDtoHAsync_v2: (to: Out<u8>, from: u64, bytes: usize, stream: Handle)
        => copy::download(to, from, bytes, Some(stream));
    cuMemcpyDtoDAsync_v2: (to: u64, from: u64, bytes: usize, stream: Handle)
        => copy::within(to, from, bytes, Some(stream));
    cuMemcpyPeerAsync: (to: u64, to_context: Handle, from: u64, from_context: Handle, bytes: usize, stream: Handle)
        => copy::between_peers([(to, to_context), (from, from_context)], bytes, Some(stream));
    cuMemsetD8_v2: (to: u64, value: u8, count: usize) => copy::fill(to, &[value], count, None);
    cuMemsetD16_v2: (to: u64, value: u16, count: usize) => copy::fill(to, &value.to_le_bytes(), count, None);
    cuMemsetD32_v2: (to: u64, value: u32, count: usize) => copy::fill(to, &value.to_le_bytes(), count, None);
    cuMemsetD8Async: (to: u64, value: u8, count: usize, stream: Handle)
        => copy::fill(to, &[value], count, Some(stream));
    cuMemsetD16Async: (to: u64, value: u16, count: usize, stream: Handle)
        => copy::fill(to, &value.to_le_bytes(), count, Some(stream));
    cuMemsetD32Async: (to: u64, value: u32, count: usize, stream: Handle)
        => copy::fill(to, &value.to_le_bytes(), count, Some(stream));

    cuStreamCreate: (stream: Out<Handle>, flags: u32) => stream::create(stream, flags);
    cuStreamCreateWithPriority: (stream: Out<Handle>, flags: u32, priority: i32) => stream::create(stream, flags);
    cuStreamDestroy_v2: (stream: Handle) => stream::destroy(stream);
    cuStreamGetFlags: (stream: Handle, flags: Out<u32>)
        => stream::property(stream, flags, |stream| (stream.mode == Mode::NonBlocking).into());
    cuStreamGetCtx: (stream: Handle, context: Out<Handle>)
        => stream::property(stream, context, |stream| stream.context);
    cuStreamGetPriority | cuStreamIsCapturing: (stream: Handle, value: Out<u32>)
        => stream::property(stream, value, |_| 0);
    cuStreamQuery: (stream: Handle) => stream::reach_stream(stream, false);
    cuStreamSynchronize: (stream: Handle) => stream::reach_stream(stream, true);
    cuStreamWaitEvent: (stream: Handle, event: Handle, flags: u32) => stream::wait_event(stream, event, flags);
    cuStreamAddCallback: (stream: Handle, callback: Callback, data: u64, flags: u32)
        => stream::callback(stream, callback, data, flags);
    cuLaunchHostFunc: (stream: Handle, function: HostFunction, data: u64)
        => stream::host_function(stream, function, data);
    cuEventCreate: (event: Out<Handle>, flags: u32) => stream::create_event(event, flags);
    cuEventDestroy_v2: (event: Handle) => stream::destroy_event(event);
    cuEventRecord: (event: Handle, stream: Handle) => stream::record(event, stream);
    cuEventRecordWithFlags: (event: Handle, stream: Handle, flags: u32) => stream::record(event, stream);
    cuEventQuery: (event: Handle) => stream::reach_event(event, false);
    cuEventSynchronize: (event: Handle) => stream::reach_event(event, true);
    cuEventElapsedTime | cuEventElapsedTime_v2: (milliseconds: Out<f32>, start: Handle, end: Handle)
        => stream::elapsed_time(milliseconds, start, end);

    cuFuncGetAttribute: (value: Out<u32>, attribute: u32, function: Handle)
        => kernel::attribute(value, attribute, function);
    cuFuncSetAttribute: (function: Handle, attribute: u32, value: i32)
        => kernel::set_attribute(function, attribute, value);
    cuFuncSetCacheConfig | cuFuncSetSharedMemConfig: (function: Handle, preference: u32)
        => kernel::prefer(function, preference);
    cuOccupancyMaxActiveBlocksPerMultiprocessor: (blocks: Out<u32>, function: Handle, threads: i32, shared: usize)
        => kernel::active_blocks(blocks, function, threads, shared);
    cuOccupancyMaxActiveBlocksPerMultiprocessorWithFlags: (
        blocks: Out<u32>, function: Handle, threads: i32, shared: usize, flags: u32
    ) => kernel::active_blocks(blocks, function, threads, shared);
    cuOccupancyMaxPotentialBlockSize: (
        grid: Out<u32>, block: Out<u32>, function: Handle, shared_for: SharedSize, shared: usize, limit: i32
    ) => kernel::best_block_size([grid, block], function, shared_for, shared, limit);
    cuOccupancyMaxPotentialBlockSizeWithFlags: (
        grid: Out<u32>, block: Out<u32>, function: Handle, shared_for: SharedSize, shared: usize, limit: i32, flags: u32
    ) => kernel::best_block_size([grid, block], function, shared_for, shared, limit);
    cuOccupancyAvailableDynamicSMemPerBlock: (bytes: Out<usize>, function: Handle, blocks: i32, threads: i32)
        => kernel::available_shared(bytes, function, blocks, threads);
    cuLaunchKernel: (
        function: Handle, grid_x: u32, grid_y: u32, grid_z: u32, block_x: u32, block_y: u32, block_z: u32,
        shared: u32, stream: Handle, arguments: In<In<u8>>, extra: In<In<u8>>
    ) => kernel::launch(
        function, [[grid_x, grid_y, grid_z], [block_x, block_y, block_z]], shared, stream, arguments, Some(extra)
    );
    cuLaunchCooperativeKernel: (
        function: Handle, grid_x: u32, grid_y: u32, grid_z: u32, block_x: u32, block_y: u32, block_z: u32,
        shared: u32, stream: Handle, arguments: In<In<u8>>
    ) => kernel::launch(
        function, [[grid_x, grid_y, grid_z], [block_x, block_y, block_z]], shared, stream, arguments, None
    );
}

/// Error texts bypass the gate, so that describing an injected failure is neither counted nor failed.
fn describe(text: Option<&'static CStr>, out: Out<*const c_char>) -> Status {
    let written = out.set(text.map_or(std::ptr::null(), CStr::as_ptr));
    if written.is_ok() && text.is_some() { SUCCESS } else { INVALID_VALUE }
}

#[unsafe(no_mangle)]
extern "C" fn cuGetErrorName(status: Status, name: Out<*const c_char>) -> Status {
    describe(status.describe().map(|(name, _)| name), name)
}

#[unsafe(no_mangle)]
extern "C" fn cuGetErrorString(status: Status, text: Out<*const c_char>) -> Status {
    describe(status.describe().map(|(_, text)| text), text)
}
