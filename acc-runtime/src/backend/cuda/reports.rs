//! The panics and printed lines of a stream's kernels.
//!
//! They go to host memory that the GPU addresses, so a kernel with nothing to say costs no copy.

use super::driver::{cuda_get, undo_on_error};
use super::memory;
use crate::backend::Address;
use crate::base::error::{Error, ErrorCode, Result};
use acc_kernels::gpu::fault::{Header, Record, Sink};
use acc_kernels::kernel::Site;

/// The constructs that may have written to the record.
#[derive(Clone, Copy)]
enum Suspects {
    None,
    One(&'static Site),
    Several,
}

/// Its methods need the context to be current.
pub(super) struct Reports {
    record: *mut Record,
    on_device: Address,
    suspects: Suspects,
}

impl Reports {
    pub fn new() -> Result<Self> {
        let record = memory::allocate_pinned(size_of::<Record>())?;
        // SAFETY: the buffer is new, mapped and of that size, and all zeros is an empty record.
        let on_device = unsafe {
            record.write_bytes(0, size_of::<Record>());
            undo_on_error(cuda_get!(cuMemHostGetDevicePointer_v2(record.cast(), 0)), || memory::free_pinned(record))
        }?;
        Ok(Self { record: record.cast(), on_device: on_device as Address, suspects: Suspects::None })
    }

    /// The address at which the kernel of the construct at `site` finds the record.
    pub fn lend(&mut self, site: &'static Site) -> Address {
        self.suspects = match self.suspects {
            Suspects::None => Suspects::One(site),
            Suspects::One(other) if std::ptr::eq(other, site) => Suspects::One(site),
            _ => Suspects::Several,
        };
        self.on_device
    }

    /// Whether no kernel has begun to report. Kernels may be running.
    pub fn is_empty(&self) -> bool {
        // SAFETY: the record is allocated, and the read is volatile because the GPU may write meanwhile.
        unsafe { (&raw const (*self.record).header).read_volatile() == Header::default() }
    }

    /// Prints what kernels printed, returns the first panic, and empties the record.
    ///
    /// # Safety
    /// Every kernel that was lent the record has finished.
    pub unsafe fn deliver(&mut self) -> Result<()> {
        let suspects = std::mem::replace(&mut self.suspects, Suspects::None);
        if self.is_empty() {
            return Ok(());
        }
        // SAFETY: the GPU is not using the record, and `self` is its only owner on the host.
        let record = unsafe { &mut *self.record };
        let lines: Vec<_> = record.output().map(|report| (report.message.sink, report.to_string())).collect();
        let (overflowed, failure) = (record.overflowed(), (record.header.panic != 0).then(|| panic(record, suspects)));
        // Printing panics when a pipe is closed, so the record is made ready for the next kernel first.
        record.clear();
        for (sink, text) in lines {
            if sink == Sink::Stdout { print!("{text}") } else { eprint!("{text}") }
        }
        if overflowed {
            eprintln!("acc: warning: kernels printed more than their buffer holds, and the rest was dropped");
        }
        failure.map_or(Ok(()), Err)
    }

    /// # Safety
    /// As for [`Reports::deliver`].
    pub unsafe fn free(self) -> Result<()> {
        // SAFETY: the caller's promise.
        unsafe { memory::free_pinned(self.record.cast()) }
    }
}

fn panic(record: &Record, suspects: Suspects) -> Error {
    match (record.panic(), suspects) {
        (Some(report), Suspects::One(site)) => {
            Error::new(ErrorCode::Execution, format!("the kernel panicked at {}: {report}", report.message.place))
                .at(site)
        }
        (Some(report), _) => {
            Error::new(ErrorCode::Execution, format!("a queued kernel panicked at {}: {report}", report.message.place))
        }
        (None, _) => Error::new(ErrorCode::Execution, "a kernel panicked with a message that this program lacks"),
    }
}
