//! A region's own memory on the device, for private copies and the results of reductions.

use super::Region;
use super::device::DeviceRegion;
use crate::data::{Name, Span};
use crate::memory::inbox;
use std::cell::RefCell;
use std::mem::MaybeUninit;
use std::{ptr, slice};

impl Region {
    /// Device memory that lives until the region's kernels have run.
    ///
    /// # Panics
    /// On shared memory, where the caller has the heap and the stack.
    #[track_caller]
    pub(crate) fn scratch(&self, bytes: usize, align: usize) -> *mut u8 {
        ptr::with_exposed_provenance_mut(self.origin().check(self.own_memory().borrow_mut().scratch(bytes, align)))
    }

    /// A counter in device memory that is zero, and that each kernel leaves at zero.
    #[track_caller]
    pub(crate) fn ticket(&self) -> *mut u32 {
        ptr::with_exposed_provenance_mut(self.origin().check(self.own_memory().borrow_mut().ticket()))
    }

    fn own_memory(&self) -> &RefCell<DeviceRegion> {
        self.device().expect("only a device with its own memory has scratch memory")
    }

    /// Copies to the device without blocking.
    ///
    /// # Safety
    /// `to` is this region's scratch memory or lies in one of its windows, and has room.
    #[track_caller]
    pub(crate) unsafe fn upload<T: Copy>(&self, to: *mut T, data: &[T]) {
        // SAFETY: any byte is valid as `MaybeUninit`.
        let bytes = unsafe { slice::from_raw_parts(data.as_ptr().cast(), size_of_val(data)) };
        self.upload_bytes(to.addr(), bytes);
    }

    #[track_caller]
    fn upload_bytes(&self, to: usize, bytes: &[MaybeUninit<u8>]) {
        self.origin().check(self.own_memory().borrow().operation.run(|work| work.upload_bytes(to, bytes)));
    }

    /// Starts the result of a reduction as a valid value, if some other wait could take the kernel's panic.
    ///
    /// # Safety
    /// As for [`Region::upload`].
    #[track_caller]
    pub(crate) unsafe fn seed<T: Copy + Send + Sync + 'static>(&self, to: *mut T, data: &[T]) {
        if self.needs_seed(Span::of(data)) {
            // SAFETY: the caller's promise.
            unsafe { self.upload(to, data) };
        }
    }

    fn needs_seed(&self, result: Span) -> bool {
        self.own_memory().borrow().operation.context.queue.is_some() && result.kind.number().is_none()
    }

    /// Fetches the result of a reduction: later if an inbox is open for it, or else now.
    ///
    /// # Safety
    /// As for [`Region::download`]; the result has been [seeded](Region::seed).
    #[track_caller]
    pub(crate) unsafe fn fetch<T: Copy + Send + Sync + 'static>(
        &self,
        name: &'static str,
        from: *const T,
        data: &mut [T],
    ) {
        if !self.fetch_later(name, from.addr(), Span::of_mut(data)) {
            // SAFETY: the caller's promise.
            unsafe { self.download(from, data) };
        }
    }

    /// Queues the copy if an inbox is open for it, and says whether one is.
    #[track_caller]
    fn fetch_later(&self, name: &'static str, from: usize, to: Span) -> bool {
        let (device, name) = (self.own_memory().borrow(), Name { text: name, implicit: true });
        let is_open = device.operation.context.queue.is_some() && inbox::takes(to, true);
        if is_open {
            self.origin().check(device.operation.run(|work| work.download(name, from, to)));
        }
        is_open
    }

    /// Waits for the region's queue and copies from the device.
    ///
    /// # Safety
    /// `from` is this region's scratch memory or lies in one of its windows, and holds as many valid values.
    #[track_caller]
    pub(crate) unsafe fn download<T: Copy>(&self, from: *const T, data: &mut [T]) {
        // SAFETY: any bytes are valid as `MaybeUninit`, and the caller vouches for what is stored.
        let bytes =
            unsafe { slice::from_raw_parts_mut(data.as_mut_ptr().cast::<MaybeUninit<u8>>(), size_of_val(data)) };
        self.download_bytes(from.addr(), bytes);
    }

    #[track_caller]
    fn download_bytes(&self, from: usize, bytes: &mut [MaybeUninit<u8>]) {
        self.origin().check(self.own_memory().borrow().download(from, bytes));
    }
}
