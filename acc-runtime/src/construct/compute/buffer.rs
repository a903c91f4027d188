//! Heap memory without a type, so that no crate compiles a vector for the copies of its variables.

use std::mem::{ManuallyDrop, MaybeUninit};

#[derive(Default)]
pub(super) struct Buffer(ManuallyDrop<Vec<MaybeUninit<u8>>>);

impl Buffer {
    /// Room for `count` values, until the buffer is dropped or asked again.
    pub fn reserve<T>(&mut self, count: usize) -> *mut T {
        self.reserve_bytes(count.saturating_mul(size_of::<T>()), align_of::<T>()).cast()
    }

    #[inline(never)]
    fn reserve_bytes(&mut self, bytes: usize, align: usize) -> *mut MaybeUninit<u8> {
        self.0.reserve_exact(bytes.saturating_add(align));
        let start = self.0.as_mut_ptr();
        start.wrapping_add(start.addr().wrapping_neg() % align)
    }
}

impl Drop for Buffer {
    #[inline(never)]
    fn drop(&mut self) {
        drop(std::mem::take(&mut *self.0));
    }
}
