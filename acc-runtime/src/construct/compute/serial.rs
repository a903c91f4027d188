//! Runs a kernel on one host thread under a watch, for `ACC_CHECK` and `ACC_COMPARE`.

use super::host::as_gang;
use super::kernel::{Body, Compute};
use super::states::{Copies, Share, States};
use crate::backend::geometry::{Count, Layout, Request};
use acc_kernels::gpu;
use acc_kernels::schedule::Gang;
use acc_kernels::view::Trust;
use acc_kernels::watch::{Signal, Watch};
use std::cell::Cell;

/// Enough gangs for a race between two gang loops to show.
const GANGS: usize = 256;

thread_local! {
    static WATCH: Cell<Watch> = const { Cell::new(Watch::NONE) };
}

/// The watch on the kernel that calls a routine.
#[inline(always)]
pub fn current_watch() -> Watch {
    if gpu::active() { Watch::NONE } else { WATCH.get() }
}

/// Gives the gangs one after another.
type Gangs<'a> = &'a mut dyn FnMut() -> Option<Gang>;

/// The other way to run a launch's kernel.
pub(crate) struct Serial<'a> {
    pub(super) layout: &'static Layout,
    pub(super) request: Request,
    pub(super) kernel: &'a dyn Fn(Watch, Gangs<'_>),
}

impl Serial<'_> {
    /// About how often the innermost code runs.
    pub fn iterations(&self) -> usize {
        let count = match self.request.count {
            Count::Iterations(count) => count,
            Count::Tiles(count, each) => count.saturating_mul(each),
            Count::Unknown => 1,
        };
        count.saturating_mul(self.request.repeats.max(1))
    }

    /// Runs the kernel as one gang, unless the program chose their number or `divided` asks for several.
    ///
    /// # Safety
    /// The host can use the memory that the kernel's arguments point to, and nothing else does meanwhile.
    pub unsafe fn run(&self, watch: Watch, divided: bool) {
        struct Restore(Watch);
        impl Drop for Restore {
            fn drop(&mut self) {
                WATCH.set(self.0);
            }
        }
        let chosen = match self.request.count {
            _ if self.layout.mergeable || !divided => 1,
            Count::Iterations(count) | Count::Tiles(count, _) => count.clamp(2, GANGS),
            Count::Unknown => GANGS,
        };
        let counts @ [x, y, z] = self.request.fixed_gangs(self.layout).unwrap_or([chosen, 1, 1]);
        let mut indices = (0..z).flat_map(|k| (0..y).flat_map(move |j| (0..x).map(move |i| [i, j, k])));
        let (_watch, mut current) = (Restore(WATCH.replace(watch)), None);
        (self.kernel)(watch, &mut || {
            let gang = Gang { index: indices.next()?, counts, merged: 1, slot: 0 };
            current = None;
            current = Some(as_gang(gang));
            watch.send(Signal::Gang);
            Some(gang)
        });
    }
}

/// # Safety
/// As for [`Serial::run`]; the kernel has a copy of each array that is private or reduced.
#[cold]
#[inline(never)]
pub(super) unsafe fn run<C, A, S: States, F: Body<A, S>>(kernel: &Compute<C, A, S, F>, watch: Watch, gangs: Gangs<'_>) {
    let (states, first, mut total) = (&kernel.states, Copies { private: 0, reduced: 0 }, None);
    // SAFETY: the caller's promise.
    unsafe {
        if const { S::REDUCED_ARRAYS } {
            states.fill(true, 0..1, Share::ALL);
        }
        while let Some(gang) = gangs() {
            if const { S::PRIVATE_ARRAYS } {
                states.fill(false, 0..1, Share::ALL);
            }
            let mut values = states.start();
            (kernel.body)(gang, Trust::NONE, watch, &kernel.arguments, states.views(&mut values, first));
            total = Some(if let Some(total) = total { S::merge(total, values) } else { values });
        }
        if let Some(total) = total {
            states.deliver(total);
        }
        if const { S::REDUCED_ARRAYS } {
            states.fold(None, 0..1, 1, Share::ALL);
        }
    }
}
