//! A CUDA stream, with the memory that its kernels need beside their data.

use super::driver::{cuda, cuda_get};
use super::memory;
use super::modules::Loaded;
use super::reports::Reports;
use crate::backend::{ALIGNMENT, Address, Launch, Transfer};
use crate::base::error::{Error, ErrorCode, Result};
use acc_kernels::kernel::ANCHORS;
use cudarc::driver::sys::{CUstream, CUstream_flags};
use std::ffi::c_void;
use std::mem::MaybeUninit;
use std::ptr;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The largest grid of every GPU since sm_30.
const MAX_GANGS: [u32; 3] = [i32::MAX as u32, 65_535, 65_535];

/// With more parameter blocks on their way, a launch waits for the stream.
const MOST_BLOCKS: usize = 256;

/// Its methods need the context to be current.
pub(super) struct CudaStream {
    pub raw: CUstream,
    owned: bool,
    state: Mutex<StreamState>,
}

// SAFETY: any thread may use a stream, and the record is touched only under the lock.
unsafe impl Send for CudaStream {}
// SAFETY: as for `Send`.
unsafe impl Sync for CudaStream {}

#[derive(Default)]
struct StreamState {
    /// Tells whether another thread launched while this one waited.
    launches: u64,
    reports: Option<Reports>,
    /// The stream runs one kernel at a time, so all use the last of these. Queued kernels may still use the others.
    scratch: Vec<(Address, usize)>,
    /// Parameter blocks on their way. The driver does not promise to have read pageable memory when a copy is queued.
    blocks: Vec<Box<[MaybeUninit<u8>]>>,
}

impl StreamState {
    /// At least `bytes` of scratch memory, allocated only if no earlier kernel needed as much.
    fn scratch(&mut self, bytes: usize) -> Result<Address> {
        match self.scratch.last() {
            _ if bytes == 0 => Ok(0),
            Some(&(address, size)) if size >= bytes => Ok(address),
            _ => {
                let address = memory::allocate(bytes).map_err(|error| {
                    let cause = format!("the variables of gangs and workers need {bytes} bytes; use fewer gangs");
                    Error::new(error.code(), format!("{}: {cause}", error.message()))
                })?;
                self.scratch.push((address, bytes));
                Ok(address)
            }
        }
    }

    /// Frees the parameter blocks, and all but the newest `keep` pieces of scratch memory.
    ///
    /// # Safety
    /// The stream is idle.
    unsafe fn trim(&mut self, keep: usize) -> Result<()> {
        self.blocks.clear();
        let old = self.scratch.drain(..self.scratch.len().saturating_sub(keep));
        // SAFETY: the caller's promise.
        old.map(|(address, _)| unsafe { memory::free(address) }).fold(Ok(()), Result::and)
    }
}

impl CudaStream {
    pub fn new() -> Result<Self> {
        // SAFETY: the driver only writes the result. The flag keeps other libraries' default stream from waiting.
        let raw = unsafe { cuda_get!(cuStreamCreate(CUstream_flags::CU_STREAM_NON_BLOCKING as u32)) }?;
        Ok(Self { raw, owned: true, state: Mutex::default() })
    }

    /// A stream that other code destroys.
    pub fn borrowed(raw: CUstream) -> Self {
        Self { raw, owned: false, state: Mutex::default() }
    }

    fn state(&self) -> MutexGuard<'_, StreamState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// # Safety
    /// As for [`Device::launch`](crate::backend::Device::launch); `kernel` is the one that `launch` names.
    pub unsafe fn launch(&self, kernel: &Loaded, launch: &Launch<'_>, globals: Address, stack: u32) -> Result<()> {
        let (entry, needs) = (kernel.entry, kernel.entry.needs);
        let [x, y, z] = check_grid(launch.gangs)?;
        let (workers, lanes) = kernel.block(launch.workers, launch.lanes);
        let shared = needs.shared_per_worker * workers as usize;
        let per_gang = needs.scratch_per_gang + needs.scratch_per_worker * workers as usize;
        let frames = launch.gangs.iter().fold(per_gang, |bytes, &count| bytes.saturating_mul(count as usize));
        // The size of a type is a multiple of its alignment, so its lowest bit is alignment enough.
        let align = if entry.by_address { ALIGNMENT.max(1 << entry.size.max(1).trailing_zeros()) } else { 0 };
        let block_bytes = if entry.by_address { align + entry.size } else { 0 };

        let mut state = self.state();
        let scratch = state.scratch(frames.saturating_add(block_bytes))?;
        let record = match &mut state.reports {
            _ if !entry.reports => 0,
            Some(reports) => reports.lend(launch.site),
            empty => empty.insert(Reports::new()?).lend(launch.site),
        };
        state.launches += 1;

        let mut block_address = 0;
        if entry.by_address {
            block_address = (scratch + frames).next_multiple_of(align);
            if state.blocks.len() == MOST_BLOCKS {
                self.wait()?;
                state.blocks.clear();
            }
            let block = state.blocks.push_mut(launch.params.into());
            let upload = Transfer::Upload { from: block.as_ptr().cast(), to: block_address };
            // SAFETY: the scratch memory has room, and the block stays until the stream has been waited for.
            unsafe { memory::transfer(self.raw, upload, entry.size) }?;
        }
        let mut parameters = [ptr::null::<c_void>(); ANCHORS + 5];
        parameters[0] = if entry.by_address || entry.size == 0 {
            (&raw const block_address).cast()
        } else {
            launch.params.as_ptr().cast()
        };
        for (parameter, anchor) in parameters[1..].iter_mut().zip(&launch.anchors) {
            *parameter = ptr::from_ref(anchor).cast();
        }
        parameters[ANCHORS + 1] = (&raw const record).cast();
        parameters[ANCHORS + 2] = (&raw const scratch).cast();
        parameters[ANCHORS + 3] = (&raw const globals).cast();
        parameters[ANCHORS + 4] = (&raw const stack).cast();
        let (function, shared, parameters) = (kernel.function, shared as u32, parameters.as_mut_ptr().cast());
        // SAFETY: the parameters are those of `gpu::entry`, which the driver copies before it returns.
        unsafe {
            cuda!(cuLaunchKernel(function, x, y, z, lanes, workers, 1, shared, self.raw, parameters, ptr::null_mut()))
        }
    }

    fn wait(&self) -> Result<()> {
        // SAFETY: the stream exists.
        unsafe { cuda!(cuStreamSynchronize(self.raw)) }
    }

    /// Waits without the lock, so that other threads can go on launching.
    pub fn synchronize(&self) -> Result<()> {
        let launches = self.state().launches;
        self.wait()?;
        let mut state = self.state();
        if state.launches != launches {
            if state.reports.as_ref().is_none_or(Reports::is_empty) {
                return Ok(());
            }
            self.wait()?;
        }
        // SAFETY: every kernel has finished, and the lock keeps new ones out.
        unsafe { state.reports.as_mut().map_or(Ok(()), |reports| reports.deliver()).and(state.trim(1)) }
    }

    /// Gives everything back, and returns the first failure.
    ///
    /// # Safety
    /// The stream is idle and is not used again.
    pub unsafe fn destroy(&self) -> Result<()> {
        let mut state = self.state();
        // SAFETY: the caller's promise.
        unsafe {
            let reports = state.reports.take().map_or(Ok(()), |reports| reports.free());
            reports.and(state.trim(0)).and(if self.owned { cuda!(cuStreamDestroy_v2(self.raw)) } else { Ok(()) })
        }
    }
}

fn check_grid(gangs: [u32; 3]) -> Result<[u32; 3]> {
    let Some(dim) = (0..3).find(|&dim| gangs[dim] > MAX_GANGS[dim]) else { return Ok(gangs) };
    let (asked, most, dim) = (gangs[dim], MAX_GANGS[dim], dim + 1);
    let message = format!("num_gangs asks for {asked} gangs in dimension {dim}, where a GPU has at most {most}");
    Err(Error::new(ErrorCode::InvalidArgument, message))
}
