//! What the caller of a loop and the workers do with its shares.

use std::any::Any;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::PoisonError;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::{Duration, Instant};

use super::bell::Bell;
use super::cores;
use super::share::{CachePadded, End, MOST_UNITS, PieceFn, Share, partition};
use super::sync::{AtomicBool, Mutex, poll_briefly, spin};

/// How long an idle worker keeps its core from threads that have work to do.
const WORKER_KEEPS_CORE: Duration = Duration::from_micros(10);
/// How long an idle worker stays awake: some ten times what waking it costs.
const WORKER_PATIENCE: Duration = Duration::from_micros(500);
/// The same between the loops of one dispatch.
const BARRIER_PATIENCE: Duration = Duration::from_millis(20);
/// How often a worker may move off the caller's core. Beside a busy program the system will move it back.
const MOVES_APART: Duration = Duration::from_millis(10);
/// How long the caller polls for the last pieces. It then sleeps rather than yields, because an idle core draws
/// over a worker that has lost its own, and a yield could give a stranger a whole time slice.
const CALLER_PATIENCE: Duration = Duration::from_micros(100);

pub struct Team {
    /// By slot, as are the bells. Slot 0 is the caller's.
    shares: Box<[Share]>,
    bells: Box<[Bell]>,
    /// Held by the one caller whose loop is in the shares.
    hired: CachePadded<AtomicBool>,
    /// Whether the last caller ran a whole share for a worker. That one is asleep or has no core: do not wait for it.
    short_handed: CachePadded<AtomicBool>,
    /// Where the last caller ran.
    callers_core: AtomicUsize,
    /// The caller keeps `hired` from one loop to the next.
    kept: AtomicBool,
    failed: AtomicBool,
    /// All payloads go to the caller, since dropping one may panic too.
    panics: Mutex<Vec<Box<dyn Any + Send>>>,
}

impl Team {
    pub fn new(threads: usize) -> Self {
        Self {
            shares: (0..threads).map(|_| Share::default()).collect(),
            bells: (0..threads).map(|_| Bell::default()).collect(),
            hired: CachePadded::default(),
            short_handed: CachePadded::default(),
            callers_core: AtomicUsize::new(usize::MAX),
            kept: AtomicBool::new(false),
            failed: AtomicBool::new(false),
            panics: Mutex::default(),
        }
    }

    /// Runs `0..count` in pieces of at least `grain`, which is not 0.
    pub fn split(&self, count: usize, grain: usize, work: &PieceFn<'_>) {
        let mut rest = 0..count;
        while rest.len() / 2 >= grain {
            if self.hire() {
                return self.lead(rest, grain, work);
            }
            let end = rest.start + grain.max(rest.len() / 4);
            work(0, rest.start..end);
            rest.start = end;
        }
        work(0, rest);
    }

    fn hire(&self) -> bool {
        !self.hired.0.load(Relaxed) && !self.hired.0.swap(true, Acquire)
    }

    /// Takes the workers for several loops, if they are free.
    pub fn keep(&self) -> Option<Kept<'_>> {
        self.hire().then(|| {
            self.kept.store(true, Relaxed);
            Kept(self)
        })
    }

    /// Runs a loop with the workers, and gives up `hired` unless they are kept.
    fn lead(&self, range: Range<usize>, grain: usize, work: &PieceFn<'_>) {
        if let Some(core) = cores::current().filter(|&core| core != self.callers_core.load(Relaxed)) {
            self.callers_core.store(core, Relaxed);
        }
        let grains = range.len() / grain;
        let shares = &self.shares[..grains.min(self.shares.len())];
        let units = (grains / shares.len()).min(MOST_UNITS);
        for (slot, share) in shares.iter().enumerate().rev() {
            // SAFETY: this thread holds `hired`, whose last holder saw every share finished. So does this one
            // before it returns, and nothing unwinds until then.
            unsafe { share.post(work, partition(&range, shares.len(), slot..slot + 1), units) };
        }
        Bell::ring(&self.bells[1..shares.len()]);

        self.drain(0, 0);
        // Workers start a moment after the caller. Stealing at once would only move their data to this cache.
        if self.short_handed.0.load(Relaxed) || !poll_briefly(|| shares.iter().all(Share::is_finished)) {
            let most_stolen = (1..shares.len()).map(|owner| self.drain(0, owner)).max();
            self.short_handed.0.store(most_stolen == Some(units), Relaxed);
            for share in shares {
                while !share.is_finished() && !spin(CALLER_PATIENCE, CALLER_PATIENCE, || share.is_finished()) {
                    self.bells[0].sleep_unless(|| share.is_finished());
                }
            }
        }

        let panics = if self.failed.load(Relaxed) { self.take_panics() } else { Vec::new() };
        if !self.kept.load(Relaxed) {
            self.hired.0.store(false, Release);
        }
        if let Some(first) = panics.into_iter().reduce(|first, _| first) {
            resume_unwind(first);
        }
    }

    /// The life of a worker.
    pub fn serve(&self, slot: usize) -> ! {
        let posted = || self.shares[slot].has_unclaimed();
        let mut next_move = Instant::now();
        loop {
            if let Some(core) = cores::current().filter(|&core| core == self.callers_core.load(Relaxed))
                && Instant::now() >= next_move
            {
                cores::leave(core, self.shares.len());
                next_move = Instant::now() + MOVES_APART;
            }
            self.help(slot);
            let kept = || self.kept.load(Relaxed);
            let at_barrier = || kept() && spin(Duration::ZERO, BARRIER_PATIENCE, || posted() || !kept());
            if !spin(WORKER_KEEPS_CORE, WORKER_PATIENCE, posted) && !at_barrier() {
                self.bells[slot].sleep_unless(posted);
            }
        }
    }

    /// Runs a worker's own share, then what it can steal until it has a share again.
    pub fn help(&self, slot: usize) {
        let posted = || self.shares[slot].has_unclaimed();
        self.drain(slot, slot);
        // In a run of short loops the next comes at once, and a look at the other shares would slow their owners.
        if !poll_briefly(posted) {
            for owner in (slot + 1..self.shares.len()).chain(0..slot).take_while(|_| !posted()) {
                self.drain(slot, owner);
            }
        }
    }

    /// Runs what is left of `owner`'s share on the thread of `slot`. Returns the number of units.
    fn drain(&self, slot: usize, owner: usize) -> usize {
        let end = if slot == owner { End::Front } else { End::Back };
        let units = self.shares[owner].drain(end, |work, piece| {
            if !self.failed.load(Relaxed)
                && let Err(payload) = catch_unwind(AssertUnwindSafe(|| work(slot, piece)))
            {
                self.failed.store(true, Relaxed);
                self.panics.lock().unwrap_or_else(PoisonError::into_inner).push(payload);
            }
        });
        if units > 0 && slot != 0 {
            Bell::ring([&self.bells[0]]);
        }
        units
    }

    #[cold]
    fn take_panics(&self) -> Vec<Box<dyn Any + Send>> {
        self.failed.store(false, Relaxed);
        std::mem::take(&mut self.panics.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

/// The workers, held by one caller. Between its loops they wait as at a barrier.
pub struct Kept<'a>(&'a Team);

impl Kept<'_> {
    /// As [`Team::split`], for at least two grains.
    pub fn split(&mut self, count: usize, grain: usize, work: &PieceFn<'_>) {
        self.0.lead(0..count, grain, work);
    }
}

impl Drop for Kept<'_> {
    fn drop(&mut self) {
        self.0.kept.store(false, Relaxed);
        self.0.hired.0.store(false, Release);
    }
}
