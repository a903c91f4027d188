//! One device of a back end. Reference counts, caches, staging and ordering are in `memory`, once for all.

use crate::base::error::Result;
use crate::base::{Address, Launch, Stream};

/// What [`Device::allocate`] and [`Device::allocate_pinned`] align to.
pub(crate) const ALIGNMENT: usize = 256;

/// What is known of a device before it is initialised.
#[derive(Clone, Debug)]
pub(crate) struct Properties {
    pub name: String,
    pub vendor: String,
    pub driver: String,
    /// The size of its memory in bytes.
    pub memory: usize,
    /// Multiprocessors of a GPU; 1 for a CPU device, which asks its pool.
    pub multiprocessors: u32,
    /// The threads that one multiprocessor keeps resident.
    pub threads_per_multiprocessor: u32,
}

/// A back end's handle for a point in a stream.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct StreamEvent(pub usize);

/// A movement of bytes. Host memory is pinned, unless the caller synchronises the stream next.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Transfer {
    Upload { from: *const u8, to: Address },
    Download { from: Address, to: *mut u8 },
    Within { from: Address, to: Address },
    Zero { to: Address },
}

/// One device with a memory of its own.
///
/// Every byte of that memory can be read as a number, even one that was last written as padding.
///
/// Any host thread may call any method, several at once. Only `properties`, `check_process` and `init` are
/// called before `init` or after `shutdown`. No method blocks on queued work unless it says so. Sizes are never 0.
pub(crate) trait Device: Send + Sync {
    fn properties(&self) -> &Properties;

    /// Fails in a forked child that cannot use the device. It takes no lock, which the parent may have held.
    fn check_process(&self) -> Result<()> {
        Ok(())
    }

    /// Connects to the device. It may be called again after `shutdown`.
    fn init(&self) -> Result<()>;

    /// Disconnects, after every stream, event and allocation has been given back.
    fn shutdown(&self) -> Result<()>;

    /// The bytes that can still be allocated.
    fn free_memory(&self) -> Result<usize>;

    /// Fails with `ErrorCode::OutOfMemory` when the memory is full.
    fn allocate(&self, bytes: usize) -> Result<Address>;

    /// # Safety
    /// `allocate(bytes)` gave `address`, and all work that uses it has finished.
    unsafe fn free(&self, address: Address, bytes: usize) -> Result<()>;

    /// Overwrites memory that is about to be used again, if that costs little.
    ///
    /// # Safety
    /// The memory is this device's, and the caller's own.
    unsafe fn scramble(&self, _address: Address, _bytes: usize) {}

    /// Host memory that queued transfers can use without blocking the host.
    fn allocate_pinned(&self, bytes: usize) -> Result<*mut u8>;

    /// # Safety
    /// `allocate_pinned(bytes)` gave `buffer`, and all work that uses it has finished.
    unsafe fn free_pinned(&self, buffer: *mut u8, bytes: usize) -> Result<()>;

    fn create_stream(&self) -> Result<Stream>;

    /// # Safety
    /// The stream is this device's, has been synchronised and is not used again.
    unsafe fn destroy_stream(&self, stream: Stream) -> Result<()>;

    /// Queues a transfer.
    ///
    /// # Safety
    /// The stream is this device's. Both ends are valid for `bytes`, do not overlap, and are not used in
    /// conflict by other work until the transfer has run.
    unsafe fn transfer(&self, stream: Stream, transfer: Transfer, bytes: usize) -> Result<()>;

    /// Queues a kernel. Nothing of `launch` is borrowed after the call. A panic in the kernel is kept for
    /// the stream's next `synchronize`.
    ///
    /// # Safety
    /// The stream is this device's. The memory that the arguments point to is this device's, and is not
    /// used in conflict by other work until the kernel has run.
    unsafe fn launch(&self, stream: Stream, launch: &Launch<'_>) -> Result<()>;

    /// Blocks until the stream's work has run. Returns the first failure in it since the last call, such
    /// as a kernel's panic, after which the stream stays usable.
    ///
    /// # Safety
    /// The stream is this device's.
    unsafe fn synchronize(&self, stream: Stream) -> Result<()>;

    /// Whether all of the stream's work has run. It leaves a kernel's panic for `synchronize`.
    ///
    /// # Safety
    /// The stream is this device's.
    unsafe fn is_idle(&self, stream: Stream) -> Result<bool>;

    fn create_event(&self) -> Result<StreamEvent>;

    /// # Safety
    /// The event is this device's and is not used again.
    unsafe fn destroy_event(&self, event: StreamEvent) -> Result<()>;

    /// Moves `event` to the present end of `stream`. Earlier calls of `wait_event` are not affected.
    ///
    /// # Safety
    /// Both are this device's.
    unsafe fn record(&self, event: StreamEvent, stream: Stream) -> Result<()>;

    /// Makes later work on `stream` wait for the point that `event` marks now.
    ///
    /// # Safety
    /// The stream is this device's. The event has been recorded, on this device or another of its type.
    unsafe fn wait_event(&self, stream: Stream, event: StreamEvent) -> Result<()>;

    /// Whether the work before the event has run.
    ///
    /// # Safety
    /// The event is this device's and has been recorded.
    unsafe fn has_passed(&self, event: StreamEvent) -> Result<bool>;

    /// Marks the present end of `stream` with the time at which the device gets there, if it has a clock of its own.
    ///
    /// # Safety
    /// The stream is this device's.
    unsafe fn stamp(&self, _stream: Stream) -> Result<Option<StreamEvent>> {
        Ok(None)
    }

    /// Blocks until the device has passed two stamps, and returns the time from the first to the second.
    ///
    /// # Safety
    /// This device's `stamp` gave both.
    unsafe fn seconds_between(&self, _start: StreamEvent, _end: StreamEvent) -> Result<f64> {
        Ok(0.0)
    }

    /// Loads a kernel ahead of its launch, so that loading is not timed. The launch reports any failure.
    fn prepare(&self, _launch: &Launch<'_>) {}

    /// Sets the address of the list of declared statics, which later kernels are given.
    fn set_globals(&self, directory: Address);

    /// What it can share with other CUDA code, if CUDA drives it.
    fn cuda(&self) -> Option<&dyn CudaInterop> {
        None
    }
}

/// The capability of a device whose [`Stream`]s are `CUstream`s.
pub(crate) trait CudaInterop {
    /// `None` while the device is not connected.
    fn handles(&self) -> Option<CudaHandles>;

    /// Takes a stream that other code has made, which `destroy_stream` then leaves to that code.
    ///
    /// # Safety
    /// `native` is a stream of this device's context, and outlives the connection.
    unsafe fn adopt_stream(&self, native: usize) -> Result<Stream>;
}

/// A `CUdevice` and a `CUcontext`.
pub(crate) struct CudaHandles {
    pub device: i32,
    pub context: usize,
}
