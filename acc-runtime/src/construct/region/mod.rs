//! The calls that a compute construct makes.
//!
//! The order is `begin` (in `api::entry`), `wait`, `enter` for each clause, `window` for each variable of the body,
//! `launch`, `exit` for each variable that may be copied out, and `end`. On shared memory with no tool registered,
//! each is a branch. What is generic only erases the type of the elements, so that no loop compiles the rest again.

mod device;
pub(crate) mod examine;
mod mirror;
mod receiver;
mod scratch;
mod state;
mod window;

pub use crate::memory::Clause;
pub use crate::state::queue::Queue;

use crate::backend::Launch;
use crate::backend::geometry::{Grid, Workload};
use crate::base::current_device;
use crate::base::error::{Error, ErrorCode};
use crate::data::{Element, Flat, Name, Section, Span, Zero};
use crate::events;
use crate::events::Origin;
use crate::state::Operation;
use acc_kernels::kernel::{Site, Window};
use device::DeviceRegion;
use examine::{Role, Serial};
use state::RegionState;
use std::borrow::Cow;
use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::ops::Range;
use std::{ptr, slice};

/// How the body of a construct uses a variable.
#[derive(Clone, Debug, Default)]
pub struct Use {
    pub written: bool,
    /// The body needs all of it, as when it is passed to a function.
    pub whole: bool,
    /// `default(present)` applies.
    pub must_be_present: bool,
    /// The indices outside which the kernel touches nothing, if they are known.
    pub touched: Option<Range<usize>>,
    /// A `cache` directive may read any element that is present, even outside those.
    pub staged: bool,
}

/// A variable of the region. The region itself keeps the data present until it ends, so a hold may be dropped.
#[derive(Clone, Copy, Debug)]
pub struct Hold(&'static str);

impl Hold {
    #[inline]
    pub(crate) fn new(name: &'static str) -> Self {
        Self(name)
    }
}

/// A compute construct in progress.
pub struct Region {
    site: &'static Site,
    on_device: bool,
    /// Dropped by hand, or every crate would compile the code that does it.
    state: ManuallyDrop<Option<Box<RegionState>>>,
}

impl Drop for Region {
    #[inline(never)]
    fn drop(&mut self) {
        *self.state = None;
    }
}

impl Region {
    /// `on_device` is false for `if(false)` and `self`, which run on the host's own data.
    #[inline]
    #[track_caller]
    pub(crate) fn start(site: &'static Site, on_device: bool, queue: Option<Queue>) -> Self {
        let quick = current_device::shares_memory() && !events::observed() && queue.is_none_or(Queue::is_valid);
        let state =
            if quick { None } else { Origin::Directive(site).check(RegionState::begin(site, on_device, queue)) };
        Self { site, on_device, state: ManuallyDrop::new(state) }
    }

    #[inline]
    pub(crate) fn site(&self) -> &'static Site {
        self.site
    }

    #[inline]
    fn origin(&self) -> Origin {
        Origin::Directive(self.site)
    }

    #[inline]
    fn device(&self) -> Option<&RefCell<DeviceRegion>> {
        self.state.as_ref()?.device.as_ref()
    }

    /// Says that the data of a `kernels` construct is in place, and that its kernels follow as regions of their own.
    pub fn enclose(&self) {
        if let Some(state) = &*self.state {
            state.enclose();
        }
    }

    #[inline(never)]
    fn note(&self, name: &'static str, host: Span, role: Role) {
        if !self.on_device && crate::state::handles::is_buffer(host) {
            self.refuse_device_memory(name);
        }
        if let Some(state) = &*self.state {
            state.note(name, host, role);
        }
    }

    /// Says where the kernel stores the result of a reduction over `host`, which starts at the index `first`.
    #[inline]
    pub(crate) fn reduces<T: Element<Flat>>(&self, name: &'static str, host: *mut [T], first: usize, result: *mut T) {
        self.note(
            name,
            Span { start: host.cast(), len: host.len(), kind: T::KIND },
            Role::Reduced(first, result.cast()),
        );
    }

    /// The `wait` clause. No queues means all of them.
    #[track_caller]
    pub fn wait(&self, device_number: Option<i128>, queues: &[Queue]) {
        self.origin().check(match self.device() {
            Some(device) => device.borrow().operation.wait_for(device_number, queues),
            None => Operation::on_current(self.origin(), None)
                .and_then(|operation| Operation::wait_on(operation.as_ref(), device_number, queues)),
        });
    }

    /// Whether the kernel is the kernel pass's code, and not the host's.
    #[inline]
    pub(crate) fn is_on_gpu(&self) -> bool {
        self.state.as_ref().is_some_and(|state| state.is_on_gpu)
    }

    /// Whether the kernel works on the host's own memory, and has run when `launch` returns.
    #[inline]
    pub(crate) fn shares_memory(&self) -> bool {
        self.device().is_none()
    }

    /// Whether a launch is a plain call: on the host's own memory, with no tool to tell.
    #[inline]
    pub(crate) fn is_direct(&self) -> bool {
        self.state.is_none()
    }

    /// Whether a tool looks at the variables as soon as the kernel has run.
    #[inline]
    pub(crate) fn is_examined(&self) -> bool {
        self.state.as_ref().is_some_and(|state| state.variables.is_some())
    }

    /// The geometry that the back end gives a launch [on a GPU](Self::is_on_gpu).
    pub(crate) fn grid(&self, workload: &Workload<'_>) -> Grid {
        let accelerator = self.device().expect("a GPU has a memory of its own").borrow().operation.accelerator;
        accelerator.backend.grid(accelerator.device.properties(), workload)
    }

    /// An explicit data clause. Enter `copy` and `copyin` before other clauses that may name the same data.
    #[inline]
    #[track_caller]
    pub(crate) fn enter<T: Element<M>, M>(
        &self,
        name: &'static str,
        clause: Clause,
        zero: Zero<T, M>,
        data: &[T],
        section: Section,
    ) -> Hold {
        self.enter_span(name, clause, zero.0, Span::of(data), section)
    }

    /// The indices that a clause names of an array of this length.
    #[inline(never)]
    #[track_caller]
    pub(crate) fn indices(&self, name: &'static str, section: Section, len: usize) -> Range<usize> {
        self.origin().check(section.indices(name, len))
    }

    #[inline(never)]
    #[track_caller]
    fn enter_span(&self, name: &'static str, clause: Clause, zero: bool, data: Span, section: Section) -> Hold {
        let part = self.origin().check(section.of(name, data));
        if let Some(device) = self.device() {
            self.origin().check(device.borrow_mut().enter(Name::explicit(name), clause, zero, part));
        } else if clause == Clause::DevicePtr && !self.on_device && !current_device::shares_memory() {
            self.refuse_device_memory(name);
        }
        Hold(name)
    }

    #[cold]
    #[track_caller]
    fn refuse_device_memory(&self, name: &'static str) -> ! {
        let message =
            format!("`{name}` is device memory, which a region that `if` or `self` keeps on the host cannot use");
        self.origin().raise(Error::new(ErrorCode::InvalidArgument, message))
    }

    /// Lets kernels use `field` within the device's copy of `whole`, from which plain field accesses lead to it.
    #[inline]
    pub fn vouch<T: Element<M>, M, F: Element<N>, N>(&self, whole: &[T], field: &[F]) {
        if !T::DEEP {
            self.vouch_span(Span::of(whole), Span::of(field));
        }
    }

    #[inline(never)]
    fn vouch_span(&self, whole: Span, field: Span) {
        if let Some(device) = self.device() {
            device.borrow().operation.accelerator.lock().table.add_field(whole, field);
        }
    }

    /// Where the kernel finds a variable that it only reads.
    #[inline]
    #[track_caller]
    pub fn window<T: Element<M>, M>(&self, name: &'static str, data: &[T], usage: Use) -> (Window<T>, Hold) {
        (self.window_of(name, data.as_ptr().cast_mut(), data.len(), usage), Hold(name))
    }

    /// Where the kernel finds a variable that it may write.
    #[inline]
    #[track_caller]
    pub(crate) fn window_mut<T: Element<M>, M>(&self, name: &'static str, data: &mut [T], usage: Use) -> Window<T> {
        self.window_of(name, data.as_mut_ptr(), data.len(), usage)
    }

    #[inline]
    #[track_caller]
    fn window_of<T: Element<M>, M>(&self, name: &'static str, start: *mut T, len: usize, usage: Use) -> Window<T> {
        let window = self.window_of_span(name, Span { start: start.cast(), len, kind: T::KIND }, &usage);
        Window { start: window.start.cast(), first: window.first, count: window.count, len }
    }

    #[inline(never)]
    #[track_caller]
    fn window_of_span(&self, name: &'static str, span: Span, usage: &Use) -> Window<u8> {
        let Span { start, len, .. } = span;
        if self.state.is_some() || !self.on_device {
            self.note(name, span, if usage.written { Role::Written } else { Role::Read });
        }
        let Some(device) = self.device() else { return Window { start, first: 0, count: len, len } };
        let (address, part) =
            self.origin().check(device.borrow_mut().window(Name { text: name, implicit: true }, span, usage));
        Window { start: ptr::with_exposed_provenance_mut(address), first: part.start, count: part.len(), len }
    }

    /// The address of a scalar's copy for the kernel to read, if the device has one of its own.
    #[inline]
    #[track_caller]
    pub(crate) fn locate<T: Copy + Send + Sync + 'static>(&self, value: &T) -> Option<*const T> {
        Some(ptr::with_exposed_provenance(self.locate_span(Span::of(slice::from_ref(value)))?))
    }

    #[inline(never)]
    #[track_caller]
    fn locate_span(&self, value: Span) -> Option<usize> {
        let address = self.device()?.borrow_mut().locate(value);
        self.origin().check(address)
    }

    /// Says that the kernel starts from the device's copy of a single value, if there is one.
    #[inline]
    pub(crate) fn reads_value<T: Element<M>, M>(&self, name: &'static str, value: &[T]) {
        self.note(name, Span::of(value), Role::Value);
    }

    /// The device's value of a scalar if it is present, which takes a wait, or else the host's.
    #[inline]
    #[track_caller]
    pub(crate) fn current<T: Copy + Send + Sync + 'static>(&self, value: &T) -> T {
        let mut current = *value;
        if let Some(address) = self.locate(value) {
            // SAFETY: the region keeps the mapping, which holds a `T` there.
            unsafe { self.download(address, slice::from_mut(&mut current)) };
        }
        current
    }

    /// The same for the elements of an array, of which any parts may be present. With `only_written`, those that no
    /// kernel has changed stay the host's.
    #[inline]
    #[track_caller]
    pub(crate) fn current_items<'a, T: Copy + Send + Sync + 'static>(
        &self,
        items: &'a [T],
        only_written: bool,
    ) -> Cow<'a, [T]> {
        let mut current = Cow::Borrowed(items);
        let Some(device) = self.device() else { return current };
        let parts = device.borrow().present_parts(Span::of(items), only_written);
        for part in parts {
            let located = device.borrow_mut().locate(Span::of(&items[part.clone()]));
            if let Some(address) = self.origin().check(located) {
                // SAFETY: the region keeps the mapping, which holds these elements there.
                unsafe { self.download(ptr::with_exposed_provenance(address), &mut current.to_mut()[part]) };
            }
        }
        current
    }

    /// Runs a kernel, or queues it if the region is async.
    ///
    /// # Safety
    /// The kernel uses only this region's windows and scratch memory, and those only as they were asked for.
    #[inline]
    #[track_caller]
    pub(crate) unsafe fn launch(&self, launch: &Launch<'_>, serial: &Serial<'_>) {
        match &*self.state {
            None => (launch.host)(),
            // SAFETY: the caller's promise.
            Some(state) => self.origin().check(unsafe { state.examine(launch, serial) }),
        }
    }

    /// Copies out whatever of `data` the region's clauses, explicit or implicit, want copied out.
    #[inline]
    #[track_caller]
    pub fn exit<T: Element<M>, M>(&self, hold: Hold, data: &mut [T]) {
        self.exit_span(hold, Span::of_mut(data));
    }

    #[inline(never)]
    #[track_caller]
    fn exit_span(&self, hold: Hold, data: Span) {
        if let Some(device) = self.device() {
            self.origin().check(device.borrow_mut().copy_out(hold.0, data));
        }
    }

    /// Releases the data. Dropping the region does that too, but does not report errors.
    #[inline(never)]
    #[track_caller]
    pub fn end(self) {
        if let Some(device) = self.device() {
            self.origin().check(device.borrow().operation.finish());
        }
    }
}
