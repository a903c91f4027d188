//! Data lifetimes and look-ups (sections 3.2.18 to 3.2.20, 3.2.23 to 3.2.25 and 3.2.29).

use super::entry;
use crate::construct::directive::Action;
use crate::data::{Data, Element, Name, Span};
use crate::state::handles::{DevicePtr, Present};
use crate::state::icv;
use crate::state::queue::{Integer, Queue};
use std::ptr;

/// Defines a routine and its `_async` form.
macro_rules! routines {
    ($(
        $(#[$doc:meta])*
        fn $name:ident, $queued:ident($data:ident: $reference:ty) = $action:ident of $span:ident;
    )*) => {$(
        $(#[$doc])*
        #[track_caller]
        pub fn $name<D: Data<M> + ?Sized, M>($data: $reference) {
            Action::$action.run(entry::routine(stringify!($name)), $span($data), None);
        }

        #[doc = concat!("[`", stringify!($name), "`] on an async queue. If it copies to the host, it waits for that queue.")]
        #[track_caller]
        pub fn $queued<D: Data<M> + ?Sized, M>($data: $reference, queue: impl Integer) {
            let queue = Some(Queue::new(queue));
            Action::$action.run(entry::routine(stringify!($queued)), $span($data), queue);
        }
    )*};
}

#[track_caller]
fn read<D: Data<M> + ?Sized, M>(data: &D) -> Span {
    entry::routine("a data routine").check(D::check_type());
    Span::of(data.as_elements())
}

#[track_caller]
fn written<D: Data<M> + ?Sized, M>(data: &mut D) -> Span {
    entry::routine("a data routine").check(D::check_type());
    Span::of_mut(data.as_elements_mut())
}

routines! {
    /// Makes data present with the host's values, or adds one to its dynamic reference counter.
    ///
    /// # Panics
    /// If only a part of it is present, or the device's memory is full.
    fn copyin, copyin_async(data: &D) = COPYIN of read;

    /// Like [`copyin`], but numbers start with unspecified values.
    fn create, create_async(data: &D) = CREATE of read;

    /// Takes one from the dynamic reference counter. If nothing else keeps the data present, copies it to the host
    /// and deletes it.
    ///
    /// # Panics
    /// If the data is not present, or only a part of it is.
    fn copyout, copyout_async(data: &mut D) = COPYOUT of written;

    /// Like [`copyout`], but sets the dynamic reference counter to zero.
    fn copyout_finalize, copyout_finalize_async(data: &mut D) = COPYOUT_FINALIZE of written;

    /// Like [`copyout`], but copies nothing.
    fn delete, delete_async(data: &D) = DELETE of read;

    /// Like [`delete`], but sets the dynamic reference counter to zero.
    fn delete_finalize, delete_finalize_async(data: &D) = DELETE_FINALIZE of read;

    /// Copies present data from the host to the device.
    ///
    /// # Panics
    /// If the data is not present, or only a part of it is.
    fn update_device, update_device_async(data: &D) = UPDATE_DEVICE of read;

    /// Copies present data from the device to the host.
    ///
    /// # Panics
    /// If the data is not present, or only a part of it is.
    fn update_self, update_self_async(data: &mut D) = UPDATE_SELF of written;

    /// Adds one to the attachment counter of a vector that is present. Every data clause does so too, so this is
    /// needed only after [`detach`].
    fn attach, attach_async(vector: &D) = ATTACH of read;

    /// Takes one from the attachment counter of a vector. At zero, kernels that reach it through a struct or an
    /// outer vector see it as empty.
    fn detach, detach_async(vector: &D) = DETACH of read;

    /// Like [`detach`], but sets the attachment counter to zero.
    fn detach_finalize, detach_finalize_async(vector: &D) = DETACH_FINALIZE of read;
}

pub use {copyin as pcopyin, copyin as present_or_copyin, create as pcreate, create as present_or_create};

/// Whether the current device can reach all of this data. On shared memory, and for empty data, it always can.
#[track_caller]
pub fn is_present<D: Data<M> + ?Sized, M>(data: &D) -> bool {
    let origin = entry::routine("is_present");
    let Some(accelerator) = origin.check(icv::current()).accelerator() else { return true };
    let (data, mut present) = (read(data), true);
    let state = accelerator.lock();
    let visited = data.each_buffer(&mut |buffer| present &= state.table.containing(buffer.host()).is_some());
    drop(state);
    origin.check(visited.map(|()| present))
}

/// Where the current device has this data, or `None` unless all of it is present.
#[track_caller]
pub fn deviceptr<T: Copy + Send + Sync + 'static>(data: &[T]) -> Option<DevicePtr<T>> {
    entry::routine("deviceptr").check(icv::current());
    DevicePtr::find(Name::NONE, data).ok().flatten()
}

/// The host address whose copy is at this address of the current device, if any.
#[track_caller]
pub fn hostptr<T>(address: *const T) -> Option<*const T> {
    match entry::routine("hostptr").check(icv::current()).accelerator() {
        Some(accelerator) if !address.is_null() => {
            accelerator.lock().table.host_address(address.addr()).map(ptr::with_exposed_provenance)
        }
        _ => Some(address),
    }
}

impl<V> Present<V> {
    /// Copies `value` to the current device.
    ///
    /// # Panics
    /// If the device's memory is full.
    #[track_caller]
    pub fn new<M>(value: V) -> Self
    where
        V: Element<M>,
    {
        Self::enter(entry::routine("Present::new"), value)
    }
}
