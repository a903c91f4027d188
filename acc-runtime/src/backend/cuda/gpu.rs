//! One GPU as a [`Device`].
//!
//! Nothing here has a destructor: every resource is given back by a method that returns its failure.

use super::context::Context;
use super::driver::{cuda, cuda_get, during, has_finished, undo_on_error};
use super::modules::Modules;
use super::stream::CudaStream;
use super::{clock, memory, probe, stack};
use crate::backend::device::CudaInterop;
use crate::backend::{Address, CudaHandles, Device, Launch, Properties, Stream, StreamEvent, Transfer};
use crate::base::error::{Error, ErrorCode, Result};
use cudarc::driver::sys::{self, CUevent, CUevent_flags, CUstream};
use std::collections::HashMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, PoisonError, RwLock};

/// One GPU.
pub(super) struct Gpu {
    found: probe::UsableGpu,
    /// The process that started the driver.
    process: u32,
    connection: RwLock<Option<Connection>>,
    globals: AtomicUsize,
}

/// What exists between `init` and `shutdown`.
struct Connection {
    context: Context,
    modules: Modules,
    /// By the driver's handle, which is also ours.
    streams: RwLock<HashMap<usize, Arc<CudaStream>>>,
}

impl Connection {
    fn stream(&self, stream: Stream) -> Arc<CudaStream> {
        Arc::clone(&self.streams.read().unwrap_or_else(PoisonError::into_inner)[&stream.0])
    }
}

impl Gpu {
    pub fn new(found: probe::UsableGpu) -> Self {
        Self { found, process: std::process::id(), connection: RwLock::new(None), globals: AtomicUsize::new(0) }
    }

    fn with_connection<T>(&self, work: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
        match &*self.connection.read().unwrap_or_else(PoisonError::into_inner) {
            Some(connection) => connection.context.enter(|| work(connection)),
            None => Err(Error::new(ErrorCode::DeviceInit, "the GPU has been shut down; call `acc::init` first")),
        }
    }

    /// Runs `work` with the GPU's context current.
    fn enter<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        self.with_connection(|_| work())
    }
}

impl Device for Gpu {
    fn properties(&self) -> &Properties {
        &self.found.properties
    }

    fn check_process(&self) -> Result<()> {
        let message = "CUDA cannot be used in a child that was forked after the parent used it; fork first, start \
                       the child as a new program, or call `acc::set_device_type(acc::DeviceType::Host)` in it";
        if self.process == std::process::id() { Ok(()) } else { Err(Error::new(ErrorCode::DeviceInit, message)) }
    }

    fn init(&self) -> Result<()> {
        let mut connection = self.connection.write().unwrap_or_else(PoisonError::into_inner);
        if connection.is_none() {
            let (stack, failed) = (stack::chosen()?, |error| during(ErrorCode::DeviceInit, error));
            let context = Context::retain(self.found.device).map_err(failed)?;
            if let Some(Err(error)) = stack.map(|bytes| context.set_stack(bytes)) {
                return undo_on_error(Err(failed(error)), || context.release());
            }
            *connection =
                Some(Connection { context, modules: Modules::new(self.found.arch), streams: RwLock::default() });
        }
        Ok(())
    }

    fn shutdown(&self) -> Result<()> {
        let connection = self.connection.write().unwrap_or_else(PoisonError::into_inner).take();
        let Some(Connection { context, modules, .. }) = connection else { return Ok(()) };
        let unloaded = context.enter(|| modules.unload());
        unloaded.and(context.release()).map_err(|error| during(ErrorCode::DeviceShutdown, error))
    }

    fn free_memory(&self) -> Result<usize> {
        self.enter(memory::available)
    }

    fn allocate(&self, bytes: usize) -> Result<Address> {
        self.enter(|| memory::allocate(bytes))
    }

    unsafe fn free(&self, address: Address, _bytes: usize) -> Result<()> {
        // SAFETY: the caller's promise.
        self.enter(|| unsafe { memory::free(address) })
    }

    fn allocate_pinned(&self, bytes: usize) -> Result<*mut u8> {
        self.enter(|| memory::allocate_pinned(bytes))
    }

    unsafe fn free_pinned(&self, buffer: *mut u8, _bytes: usize) -> Result<()> {
        // SAFETY: the caller's promise.
        self.enter(|| unsafe { memory::free_pinned(buffer) })
    }

    fn create_stream(&self) -> Result<Stream> {
        self.with_connection(|connection| {
            let stream = CudaStream::new()?;
            let handle = stream.raw as usize;
            connection.streams.write().unwrap_or_else(PoisonError::into_inner).insert(handle, Arc::new(stream));
            Ok(Stream(handle))
        })
    }

    unsafe fn destroy_stream(&self, stream: Stream) -> Result<()> {
        self.with_connection(|connection| {
            let stream = connection.streams.write().unwrap_or_else(PoisonError::into_inner).remove(&stream.0);
            // SAFETY: the caller's promise.
            stream.map_or(Ok(()), |stream| unsafe { stream.destroy() })
        })
    }

    unsafe fn transfer(&self, stream: Stream, transfer: Transfer, bytes: usize) -> Result<()> {
        // SAFETY: the caller's promise.
        self.enter(|| unsafe { memory::transfer(stream.0 as CUstream, transfer, bytes) })
    }

    unsafe fn launch(&self, stream: Stream, launch: &Launch<'_>) -> Result<()> {
        let globals = self.globals.load(Ordering::Relaxed);
        let run = |connection: &Connection| {
            let kernel = connection.modules.get(launch)?;
            let stack = stack::provide(kernel.entry.needs.stack)?;
            // SAFETY: the caller's promise, and the context has that much stack.
            unsafe { connection.stream(stream).launch(&kernel, launch, globals, stack) }
        };
        self.with_connection(run).map_err(|error| error.at(launch.site))
    }

    unsafe fn synchronize(&self, stream: Stream) -> Result<()> {
        self.with_connection(|connection| {
            connection.stream(stream).synchronize().and_then(|()| connection.context.kept_failure())
        })
    }

    unsafe fn is_idle(&self, stream: Stream) -> Result<bool> {
        // SAFETY: the caller's promise.
        self.enter(|| has_finished("cuStreamQuery", unsafe { sys::cuStreamQuery(stream.0 as CUstream) }))
    }

    fn create_event(&self) -> Result<StreamEvent> {
        // SAFETY: the driver only writes the result.
        let event = self.enter(|| unsafe { cuda_get!(cuEventCreate(CUevent_flags::CU_EVENT_DISABLE_TIMING as u32)) });
        event.map(|event| StreamEvent(event as usize))
    }

    unsafe fn destroy_event(&self, event: StreamEvent) -> Result<()> {
        // SAFETY: the caller's promise.
        self.enter(|| unsafe { cuda!(cuEventDestroy_v2(event.0 as CUevent)) })
    }

    unsafe fn record(&self, event: StreamEvent, stream: Stream) -> Result<()> {
        // SAFETY: the caller's promise.
        self.enter(|| unsafe { cuda!(cuEventRecord(event.0 as CUevent, stream.0 as CUstream)) })
    }

    unsafe fn wait_event(&self, stream: Stream, event: StreamEvent) -> Result<()> {
        // SAFETY: the caller's promise. The driver takes the events of other contexts too.
        self.enter(|| unsafe { cuda!(cuStreamWaitEvent(stream.0 as CUstream, event.0 as CUevent, 0)) })
    }

    unsafe fn has_passed(&self, event: StreamEvent) -> Result<bool> {
        // SAFETY: the caller's promise.
        self.enter(|| has_finished("cuEventQuery", unsafe { sys::cuEventQuery(event.0 as CUevent) }))
    }

    unsafe fn stamp(&self, stream: Stream) -> Result<Option<StreamEvent>> {
        // SAFETY: the caller's promise.
        self.enter(|| unsafe { clock::stamp(stream.0 as CUstream) }).map(|event| Some(StreamEvent(event as usize)))
    }

    unsafe fn seconds_between(&self, start: StreamEvent, end: StreamEvent) -> Result<f64> {
        // SAFETY: the caller's promise.
        self.enter(|| unsafe { clock::seconds_between(start.0 as CUevent, end.0 as CUevent) })
    }

    fn prepare(&self, launch: &Launch<'_>) {
        let _ = self.with_connection(|connection| connection.modules.get(launch));
    }

    fn set_globals(&self, directory: Address) {
        self.globals.store(directory, Ordering::Relaxed);
    }

    fn cuda(&self) -> Option<&dyn CudaInterop> {
        Some(self)
    }
}

impl CudaInterop for Gpu {
    unsafe fn adopt_stream(&self, native: usize) -> Result<Stream> {
        self.with_connection(|connection| {
            let mut streams = connection.streams.write().unwrap_or_else(PoisonError::into_inner);
            streams.entry(native).or_insert_with(|| Arc::new(CudaStream::borrowed(native as CUstream)));
            Ok(Stream(native))
        })
    }

    fn handles(&self) -> Option<CudaHandles> {
        let connection = self.connection.read().unwrap_or_else(PoisonError::into_inner);
        connection
            .as_ref()
            .map(|connection| CudaHandles { device: self.found.device, context: connection.context.handle() })
    }
}
