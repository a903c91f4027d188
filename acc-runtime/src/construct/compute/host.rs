//! Runs a kernel on the host's cores, compiled for the widest vectors that they have.
//!
//! A reduction is cut into groups of gangs by the size of the loop alone, and the groups' results are combined in
//! order, so it gives the same bits whichever cores ran them.

use super::kernel::{Body, Compute, Construct};
use super::states::{Copies, Share, States};
use crate::backend::geometry::{Count, Layout, Request};
use crate::backend::host::pool;
#[cfg(all(target_arch = "x86_64", not(debug_assertions)))]
use crate::backend::host::simd;
use crate::base::kernel_context;
use acc_kernels::argument::{self, Argument};
use acc_kernels::gpu;
use acc_kernels::kernel::Anchor;
use acc_kernels::schedule::Gang;
use acc_kernels::view::Trust;
use acc_kernels::watch::Watch;
use std::cell::Cell;
use std::ops::Range;

/// The work, in expressions evaluated, that is worth handing to another core.
const GRAIN: usize = 48 << 10;
/// The most partial results of a reduction.
const GROUPS: usize = 256;
const FEW_GROUPS: usize = 32;
/// The most partial results of a float array, whose number may not depend on the cores.
const ARRAY_GROUPS: usize = 64;
/// The memory for copies of arrays beyond one a thread, which lets threads even out their work.
const WAVE_BYTES: usize = 64 << 10;
/// The bytes of copies that are worth handing to another core to combine.
const FOLDED_BYTES: usize = 32 << 10;
/// The iterations whose data no cache holds, and the work of one that memory cannot keep up with.
const STREAM: usize = 1 << 23;
const LIGHT: usize = 40;

/// How the gangs of a launch are cut into tasks.
#[derive(Clone, Copy, Debug)]
pub(super) struct Split {
    pub gangs: [usize; 3],
    /// Runs of consecutive gangs with a partial result each; without a reduction, every gang is one.
    groups: usize,
    /// The fewest groups worth a task, or 0 if only a clock can tell.
    grain: usize,
    /// How many groups run before their copies of arrays are combined, and then used again.
    wave: usize,
    /// The size of one group's copies.
    bytes: usize,
    /// The loop is so long and light that it waits for memory.
    streams: bool,
}

impl Split {
    pub const ALONE: Self = Self { gangs: [1; 3], groups: 1, grain: 1, wave: 1, bytes: 0, streams: false };

    #[inline(always)]
    pub fn new<S: States>(layout: &Layout, request: &Request, copy_bytes: usize) -> Self {
        let (count, weight) = match request.count {
            Count::Iterations(count) => (count, layout.weight.saturating_mul(request.repeats)),
            Count::Tiles(count, _) => (count, 0),
            Count::Unknown => (GROUPS, 0),
        };
        let grain = GRAIN.checked_div(weight).unwrap_or(0).max(1);
        let fixed = request.fixed_gangs(layout);
        if fixed.is_none() && count < 2 * grain {
            return Self::ALONE;
        }
        let reduces = S::SUMS || S::REDUCED_ARRAYS;
        // Iterations of unknown cost may be long or short: cut a short loop into enough gangs to share, and no more.
        let parts = if weight == 0 && reduces && layout.flat { GROUPS.min(FEW_GROUPS.max(count / 32)) } else { GROUPS };
        let gangs =
            fixed.unwrap_or([if layout.mergeable && !reduces { count } else { (count / grain).min(parts) }, 1, 1]);
        let total = gangs[0].saturating_mul(gangs[1]).saturating_mul(gangs[2]);
        let most = match (reduces, S::REDUCED_ARRAYS) {
            (false, _) => usize::MAX,
            (true, false) if S::EXACT => 8 * pool::threads(),
            (true, false) => GROUPS,
            (true, true) => array_groups(S::EXACT, count, if weight == 0 { 0 } else { request.repeats }, copy_bytes),
        };
        let groups = total.min(most);
        let wave = groups.min((WAVE_BYTES / copy_bytes.max(1)).max(1).next_multiple_of(pool::threads()));
        let wave = if S::REDUCED_ARRAYS { wave } else { groups };
        let grain = if weight == 0 { 0 } else { grain.saturating_mul(groups).div_ceil(count.max(1)) };
        Self {
            gangs,
            groups,
            grain,
            wave,
            bytes: copy_bytes,
            streams: count >= STREAM && (1..=LIGHT).contains(&weight),
        }
    }

    #[inline(always)]
    pub fn copies<S: States>(&self) -> Copies {
        Copies { private: if S::PRIVATE_ARRAYS && self.groups > 1 { pool::threads() } else { 1 }, reduced: self.wave }
    }

    /// The gangs of some groups, numbered through all dimensions.
    #[inline(always)]
    fn gangs_of(&self, groups: Range<usize>) -> Range<usize> {
        let total = self.gangs[0].saturating_mul(self.gangs[1]).saturating_mul(self.gangs[2]);
        if total == self.groups {
            return groups;
        }
        let start = |group: usize| group * (total / self.groups) + group.min(total % self.groups);
        start(groups.start)..start(groups.end)
    }
}

/// Each copy of an array must be started and combined, which has to cost less than the loop's share of the work.
fn array_groups(exact: bool, iterations: usize, repeats: usize, bytes: usize) -> usize {
    let worthwhile = match repeats {
        // So few iterations are worth an array of their own only if each is long.
        0 if iterations < bytes / 64 => 16,
        0 => (iterations.saturating_mul(4) / bytes.max(1)).max(4),
        _ => iterations.saturating_mul(repeats) / bytes.max(1),
    };
    if exact {
        return worthwhile.saturating_mul(8).clamp(1, pool::threads());
    }
    worthwhile.clamp(2, ARRAY_GROUPS).next_power_of_two()
}

thread_local! {
    /// The gang that this thread is running, for the routines that it calls.
    static GANG: Cell<Option<Gang>> = const { Cell::new(None) };
}

/// The gang that calls a routine. Called from the host, a routine has all the work to itself.
#[inline(always)]
pub fn current_gang() -> Gang {
    if gpu::active() { Gang::ONLY } else { GANG.get().unwrap_or(Gang::ONLY) }
}

pub(crate) fn is_in_kernel() -> bool {
    GANG.get().is_some()
}

/// Makes the thread run as this gang until the result is dropped.
pub(super) fn as_gang(gang: Gang) -> impl Sized {
    Restore(GANG.replace(Some(gang)))
}

struct Restore(Option<Gang>);

impl Drop for Restore {
    #[inline]
    fn drop(&mut self) {
        GANG.set(self.0);
    }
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

/// # Safety
/// The kernel's arguments are in memory that the host can use, and it has the copies that `split` asks for.
#[inline(always)]
pub(super) unsafe fn run<C: Construct, A: Argument, S: States, F: Body<A, S>>(
    kernel: &Compute<C, A, S, F>,
    split: Split,
) {
    // SAFETY: the caller's promise.
    unsafe {
        if split.gangs == [1; 3] && !S::REDUCED_ARRAYS {
            kernel.states.deliver(run_gang(kernel, Gang::ONLY, Copies { private: 0, reduced: 0 }, false));
        } else {
            run_on_pool(kernel, split);
        }
    }
}

#[inline(never)]
unsafe fn run_on_pool<C: Construct, A: Argument, S: States, F: Body<A, S>>(kernel: &Compute<C, A, S, F>, split: Split) {
    let reduces = S::SUMS || S::REDUCED_ARRAYS;
    let mut results = Vec::<S::Values>::with_capacity(if S::SUMS { split.groups } else { 0 });
    let shared = Shared((kernel, results.as_mut_ptr(), kernel_context::current()));
    let mut first = 0;
    while first < split.groups {
        let count = split.wave.min(split.groups - first);
        let work = |slot: usize, mut copies: Range<usize>| {
            let &(kernel, results, device) = shared.get();
            let mut work = || {
                while !copies.is_empty() {
                    let (copy, end) = (copies.start, if reduces { copies.start + 1 } else { copies.end });
                    let gangs = split.gangs_of(first + copy..first + end);
                    // SAFETY: the group's copies and result are this task's, and the slot's copies this thread's.
                    unsafe {
                        kernel.states.fill(true, copy..end, Share::ALL);
                        let values = run_gangs(kernel, &split, gangs, Copies { private: slot, reduced: copy });
                        if S::SUMS {
                            results.add(first + copy).write(values);
                        }
                    }
                    copies.start = end;
                }
            };
            if C::LAYOUT.has_calls { kernel_context::enter(device, work) } else { work() }
        };
        match split.grain {
            0 => pool::split_by_time(count, std::ptr::from_ref(C::SITE).addr(), &work),
            grain => pool::split(count, grain, &work),
        }
        if const { S::REDUCED_ARRAYS } {
            let parts = (count * split.bytes / FOLDED_BYTES).clamp(1, pool::threads());
            pool::split(parts, 1, &|_, run| {
                let share = Share::Runs { first: run.start, end: run.end, parts };
                // SAFETY: the wave has ended, and each task has its own elements of the arrays.
                unsafe { shared.get().0.states.fold(None, 0..count, 1, share) };
            });
        }
        first += count;
    }
    if const { S::SUMS } {
        // SAFETY: every group has stored its result.
        unsafe {
            results.set_len(split.groups);
            results.into_iter().reduce(S::merge).into_iter().for_each(|total| kernel.states.deliver(total));
        }
    }
}

/// Runs some gangs, of which there is at least one, and combines their single values.
#[inline(always)]
unsafe fn run_gangs<C: Construct, A: Argument, S: States, F: Body<A, S>>(
    kernel: &Compute<C, A, S, F>,
    split: &Split,
    mut gangs: Range<usize>,
    copy: Copies,
) -> S::Values {
    let (counts, mut total) = (split.gangs, None);
    loop {
        let mut gang = Gang {
            index: [gangs.start, 0, 0],
            counts,
            merged: if C::LAYOUT.mergeable { gangs.len() } else { 1 },
            slot: copy.private,
        };
        if counts[1..] != [1, 1] {
            let plane = gangs.start / counts[0];
            (gang.index, gang.merged) = ([gangs.start % counts[0], plane % counts[1], plane / counts[1]], 1);
        }
        // SAFETY: the caller's promise.
        let values = unsafe { run_gang(kernel, gang, copy, split.streams) };
        let values = total.map_or(values, |total| S::merge(total, values));
        gangs.start += gang.merged;
        if gangs.is_empty() {
            return values;
        }
        total = Some(values);
    }
}

/// Defines one compiled version of a kernel. Each anchor is a `noalias` parameter, so that LLVM knows the arrays apart.
macro_rules! versions {
    ($anchors:tt $($(#[$attribute:meta])* $name:ident: $trusted:literal;)*) => {
        $(versions!(@one $anchors $(#[$attribute])* $name: $trusted);)*
    };
    (@one [$($anchor:ident)*] $(#[$attribute:meta])* $name:ident: $trusted:literal) => {
        $(#[$attribute])*
        #[inline(never)]
        #[allow(clippy::too_many_arguments)]
        unsafe fn $name<C: Construct, A: Argument, S: States, F: Body<A, S>>(
            kernel: &Compute<C, A, S, F>,
            gang: &Gang,
            copy: Copies,
            $($anchor: &mut Anchor),*
        ) -> S::Values {
            let arguments = argument::anchored(kernel.arguments, true, [$($anchor),*]);
            // SAFETY: the promise of `run`; `run_gang` chooses a trusting version only if the launch checked.
            unsafe {
                let mut values = kernel.states.start();
                let views = kernel.states.views(&mut values, copy);
                (kernel.body)(*gang, Trust::new($trusted), Watch::NONE, &arguments, views);
                values
            }
        }
    };
}

versions! {
    [a b c d e f g h i j]
    checked: false;
    baseline: true;
    #[cfg(all(target_arch = "x86_64", not(debug_assertions)))]
    #[target_feature(enable = "avx2,fma,bmi1,bmi2,lzcnt,popcnt")]
    avx2: true;
    #[cfg(all(target_arch = "x86_64", not(debug_assertions)))]
    #[target_feature(enable = "avx512f,avx512vl,avx512dq,avx512bw,avx512cd,avx2,fma,bmi1,bmi2,lzcnt,popcnt")]
    avx512: true;
}

#[inline(always)]
unsafe fn run_gang<C: Construct, A: Argument, S: States, F: Body<A, S>>(
    kernel: &Compute<C, A, S, F>,
    gang: Gang,
    copy: Copies,
    _streams: bool,
) -> S::Values {
    let _restore = C::LAYOUT.has_calls.then(|| Restore(GANG.replace(Some(gang))));
    let mut version = baseline::<C, A, S, F> as unsafe fn(_, _, _, _, _, _, _, _, _, _, _, _, _) -> _;
    // A build with debug assertions is not optimised as a rule, so more versions would only slow the compiler.
    #[cfg(all(target_arch = "x86_64", not(debug_assertions)))]
    match simd::widest() {
        // From memory, loads of half a cache line measure a tenth faster.
        simd::Width::Avx512 if !_streams => version = avx512::<C, A, S, F>,
        simd::Width::Avx512 | simd::Width::Avx2 => version = avx2::<C, A, S, F>,
        simd::Width::Baseline => {}
    }
    if const { C::LAYOUT.hoists } && !kernel.trusted {
        version = checked::<C, A, S, F>;
    }
    // SAFETY: the caller's promise; the processor has the version's instructions; an anchor is not null, and has no size.
    unsafe {
        kernel.states.fill(false, copy.private..copy.private + 1, Share::ALL);
        let [a, b, c, d, e, f, g, h, i, j] = argument::anchors(kernel.arguments, true);
        version(
            kernel, &gang, copy, &mut *a, &mut *b, &mut *c, &mut *d, &mut *e, &mut *f, &mut *g, &mut *h, &mut *i,
            &mut *j,
        )
    }
}
