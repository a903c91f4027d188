//! Runs a kernel's gangs on the host: on all cores, or on one under a watch.

use super::erased::{Call, Code, Privates, Summary};
use super::gang::{enter_gang, enter_watch};
use super::split::Split;
use super::states::{Copies, Share};
use crate::backend::geometry::{Count, Request};
use crate::backend::host::{pool, simd};
use crate::base::kernel_context;
use acc_kernels::kernel::{ANCHORS, Anchor};
use acc_kernels::schedule::Gang;
use acc_kernels::watch::{Signal, Watch};
use std::ops::Range;
use std::ptr;

/// The bytes of copies that are worth handing to another core to combine.
const FOLDED_BYTES: usize = 32 << 10;
/// Enough gangs for a race between two gang loops to show.
const WATCHED_GANGS: usize = 256;

const FIRST_COPIES: Copies = Copies { private: 0, reduced: 0 };

/// A kernel that is ready to run.
pub(super) struct HostKernel<'a> {
    pub code: &'static Code,
    pub request: &'a Request,
    pub block: *const u8,
    pub anchors: [*mut Anchor; ANCHORS],
    pub own: &'a dyn Privates,
    pub summary: &'a Summary,
    /// The copies in `own` are those that this asks for.
    pub split: &'a Split,
}

/// Lets the pool's threads use a kernel, whose analysis says that they do not conflict.
struct Shared<T>(T);

// SAFETY: elements are `Send + Sync`, and the macro has proved or checked how threads use them.
unsafe impl<T> Sync for Shared<T> {}

impl<T> Shared<T> {
    fn get(&self) -> &T {
        &self.0
    }
}

impl HostKernel<'_> {
    /// # Safety
    /// The host can use the memory that the kernel's arguments point to, and nothing else does meanwhile.
    pub unsafe fn run(&self) {
        // SAFETY: the caller's promise; each group stores its sums.
        unsafe {
            if self.split.gangs == [1; 3] && !self.summary.reduced_arrays {
                self.with_sums(1, |sums| self.run_gangs(0..1, FIRST_COPIES, sums));
            } else {
                self.with_sums(self.split.groups, |sums| self.run_on_pool(sums));
            }
        }
    }

    /// Runs the general version on this thread: as one gang, unless the program chose their number or `divided` asks
    /// for several.
    ///
    /// # Safety
    /// As for [`Self::run`].
    pub unsafe fn run_watched(&self, watch: Watch, divided: bool) {
        let chosen = match self.request.count {
            _ if self.code.layout.mergeable || !divided => 1,
            Count::Iterations(count) | Count::Tiles(count, _) => count.clamp(2, WATCHED_GANGS),
            Count::Unknown => WATCHED_GANGS,
        };
        let counts @ [x, y, z] = self.request.fixed_gangs(self.code.layout).unwrap_or([chosen, 1, 1]);
        let _watch = enter_watch(watch);
        // SAFETY: the caller's promise; every split has a first copy of each array, and there is a first gang.
        unsafe {
            self.own.fill(true, 0..1);
            self.with_sums(1, |sums| {
                for index in (0..z).flat_map(|k| (0..y).flat_map(move |j| (0..x).map(move |i| [i, j, k]))) {
                    let gang = Gang { index, counts, merged: 1, slot: 0 };
                    let _gang = enter_gang(gang);
                    watch.send(Signal::Gang);
                    watch.send(Signal::Unseen(self.code.unseen));
                    if self.code.is_unordered {
                        watch.send(Signal::Unordered);
                    }
                    self.own.fill(false, 0..1);
                    let call = Call { gang, copies: FIRST_COPIES, watch, sums, is_first: index == [0; 3] };
                    (self.code.general)(self.block, &call);
                }
            });
            self.own.fold(0..1, Share::ALL);
        }
    }

    /// # Safety
    /// `work` stores `count` sets of sums at the address that it gets, if the kernel has any.
    unsafe fn with_sums(&self, count: usize, work: impl Fn(*mut u8)) {
        // SAFETY: the caller's promise.
        if self.summary.sums { unsafe { self.own.sum(count, &work) } } else { work(ptr::null_mut()) }
    }

    /// # Safety
    /// As for [`Self::run`]; `sums` has room for those of each group.
    unsafe fn run_on_pool(&self, sums: *mut u8) {
        let (split, summary, has_calls) = (self.split, self.summary, self.code.layout.has_calls);
        let shared = Shared((self, sums, kernel_context::current()));
        for first in (0..split.groups).step_by(split.wave) {
            let count = split.wave.min(split.groups - first);
            let work = |slot: usize, groups: Range<usize>| {
                let &(kernel, sums, device) = shared.get();
                // Without a reduction nothing keeps the groups apart.
                let step = if summary.reduces() { 1 } else { groups.len().max(1) };
                let work = || {
                    for copy in groups.step_by(step) {
                        let gangs = split.gangs_of(first + copy..first + copy + step);
                        let sums = sums.wrapping_add((first + copy).wrapping_mul(summary.values.size()));
                        // SAFETY: the group's copies and sums are this task's, and the slot's copies this thread's.
                        unsafe {
                            if summary.reduced_arrays {
                                kernel.own.fill(true, copy..copy + 1);
                            }
                            kernel.run_gangs(gangs, Copies { private: slot, reduced: copy }, sums);
                        }
                    }
                };
                if has_calls { kernel_context::enter(device, work) } else { work() }
            };
            match split.grain {
                0 => pool::split_by_time(count, ptr::from_ref(self.code.site).addr(), &work),
                grain => pool::split(count, grain, &work),
            }
            if summary.reduced_arrays {
                let parts = (count * summary.bytes / FOLDED_BYTES).clamp(1, pool::threads());
                pool::split(parts, 1, &|_, run| {
                    let share = Share::Runs { first: run.start, end: run.end, parts };
                    // SAFETY: the wave has ended, and each task has its own elements of the arrays.
                    unsafe { shared.get().0.own.fold(0..count, share) };
                });
            }
        }
    }

    /// Runs some gangs, of which there is at least one, and stores what their sums come to.
    ///
    /// # Safety
    /// As for [`Self::run`]; the copies and the sums are this thread's.
    #[inline]
    unsafe fn run_gangs(&self, gangs: Range<usize>, copies: Copies, sums: *mut u8) {
        let (layout, counts, mut next) = (self.code.layout, self.split.gangs, gangs.start);
        while next < gangs.end {
            let merged = if layout.mergeable { gangs.end - next } else { 1 };
            let mut gang = Gang { index: [next, 0, 0], counts, merged, slot: copies.private };
            if counts[1..] != [1, 1] {
                let plane = next / counts[0];
                (gang.index, gang.merged) = ([next % counts[0], plane % counts[1], plane / counts[1]], 1);
            }
            let _gang = layout.has_calls.then(|| enter_gang(gang));
            // SAFETY: the caller's promise.
            unsafe {
                if self.summary.private_arrays {
                    self.own.fill(false, copies.private..copies.private + 1);
                }
                self.call(&Call { gang, copies, watch: Watch::NONE, sums, is_first: next == gangs.start });
            }
            next += gang.merged;
        }
    }

    /// Calls the fastest version of the body that the launch's checks and the processor allow.
    ///
    /// # Safety
    /// As for [`Self::run_gangs`].
    #[inline]
    unsafe fn call(&self, call: &Call) {
        let fast = simd::widest(self.split.streams).and_then(|width| self.code.fast.get(width));
        // SAFETY: the caller's promise; the processor has the version's instructions; an anchor is not null, and has no size.
        unsafe {
            match fast {
                Some(fast) if self.request.trusted => {
                    let [a, b, c, d, e, f, g, h, i, j] = self.anchors.map(|anchor| &mut *anchor);
                    fast(self.block, call, a, b, c, d, e, f, g, h, i, j);
                }
                _ => (self.code.general)(self.block, call),
            }
        }
    }
}
