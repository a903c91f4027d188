//! An address in device memory, as `host_data` and `deviceptr` give it.

use crate::base::error::Result;
use crate::data::{Name, Span};
use crate::state::icv;
use std::{fmt, ptr};

/// The place of some elements in device memory, for passing to other CUDA code.
///
/// Like a raw pointer it owns nothing, and is good only while the data stays present.
#[repr(C)]
pub struct DevicePtr<T> {
    start: *mut T,
    len: usize,
}

impl<T> DevicePtr<T> {
    pub(crate) fn new(address: usize, len: usize) -> Self {
        Self { start: ptr::with_exposed_provenance_mut(address), len }
    }

    /// The address of the first element. The host can dereference it only on a device that runs on the host's cores.
    pub fn as_ptr(self) -> *mut T {
        self.start
    }

    /// The address as CUDA's `CUdeviceptr`.
    pub fn address(self) -> u64 {
        self.start.addr() as u64
    }

    /// The number of elements.
    pub fn len(self) -> usize {
        self.len
    }

    /// Whether there are no elements.
    pub fn is_empty(self) -> bool {
        self.len == 0
    }
}

impl<T: Copy + Send + Sync + 'static> DevicePtr<T> {
    pub(crate) fn on_host(data: &[T]) -> Self {
        Self::new(data.as_ptr().expose_provenance(), data.len())
    }

    /// Where the current device has all of `data`.
    pub(crate) fn find(name: Name, data: &[T]) -> Result<Option<Self>> {
        let span = Span::of(data);
        let Some(accelerator) = icv::current()?.accelerator().filter(|_| span.bytes() > 0) else {
            return Ok(Some(Self::on_host(data)));
        };
        let table = &accelerator.lock().table;
        Ok(table.find(name, span)?.map(|key| Self::new(table[key].address_of(span), data.len())))
    }
}

impl<T> Clone for DevicePtr<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for DevicePtr<T> {}

impl<T> PartialEq for DevicePtr<T> {
    fn eq(&self, other: &Self) -> bool {
        (self.start, self.len) == (other.start, other.len)
    }
}

impl<T> Eq for DevicePtr<T> {}

impl<T> fmt::Debug for DevicePtr<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "DevicePtr({:p}, {} elements)", self.start, self.len)
    }
}
