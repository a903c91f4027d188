//! The pool's own source, built on loom's primitives and run under every interleaving within a preemption bound.

#[path = "../src/backend/host/pool/bell.rs"]
mod bell;
#[path = "../src/base/os/cores.rs"]
mod cores;
#[path = "../src/backend/host/pool/share.rs"]
mod share;
#[path = "../src/backend/host/pool/team.rs"]
#[expect(dead_code, reason = "`serve` never returns, so the models call its parts")]
mod team;

/// Polling is cut to one look, which sends every wait down the path that sleeps.
mod sync {
    use std::time::Duration;

    pub use loom::cell::UnsafeCell;
    pub use loom::sync::atomic::{AtomicBool, AtomicU8, AtomicU16, fence};
    pub use loom::sync::{Condvar, Mutex};

    pub fn poll_briefly(mut ready: impl FnMut() -> bool) -> bool {
        ready()
    }

    pub fn spin(_: Duration, _: Duration, ready: impl FnMut() -> bool) -> bool {
        poll_briefly(ready)
    }
}

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use bell::Bell;
use loom::thread;
use sync::{AtomicBool, UnsafeCell};
use team::Team;

/// Plain memory, on which loom reports any two accesses that the pool has not put in order.
#[derive(Default)]
struct Counter(UnsafeCell<u32>);

// SAFETY: loom runs one thread at a time, and panics before an access that would race.
unsafe impl Sync for Counter {}

impl Counter {
    fn bump(&self) -> u32 {
        // SAFETY: as above.
        self.0.with_mut(|count| unsafe { count.replace(*count + 1) })
    }
}

fn model(preemptions: usize, check: impl Fn() + Send + Sync + 'static) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(preemptions);
    builder.check(check);
}

/// Runs `caller` while each worker of a team makes one round.
fn with_workers(workers: usize, caller: impl FnOnce(&Arc<Team>)) {
    let team = Arc::new(Team::new(workers + 1));
    let start = |slot| {
        let team = Arc::clone(&team);
        thread::spawn(move || team.help(slot))
    };
    let workers: Vec<_> = (1..=workers).map(start).collect();
    caller(&team);
    workers.into_iter().for_each(|worker| worker.join().unwrap());
}

fn run_and_check(team: &Team, count: usize) {
    let counters: Vec<Counter> = (0..count).map(|_| Counter::default()).collect();
    team.split(count, 1, &|_, piece| piece.for_each(|i| assert_eq!(counters[i].bump(), 0)));
    assert!(counters.iter().all(|counter| counter.bump() == 1));
}

#[test]
fn a_worker_may_straddle_two_loops() {
    model(2, || with_workers(1, |team| [4, 2].into_iter().for_each(|count| run_and_check(team, count))));
}

#[test]
fn workers_steal_from_each_other() {
    model(1, || with_workers(2, |team| run_and_check(team, 2)));
}

#[test]
fn two_callers_share_a_worker() {
    model(1, || {
        with_workers(1, |team| {
            let same = Arc::clone(team);
            let other = thread::spawn(move || run_and_check(&same, 3));
            run_and_check(team, 2);
            other.join().unwrap();
        })
    });
}

#[test]
fn a_panic_ends_its_own_loop_only() {
    model(2, || {
        with_workers(1, |team| {
            let fail = || team.split(2, 1, &|_, piece| resume_unwind(Box::new(piece.start)));
            assert!(catch_unwind(AssertUnwindSafe(fail)).unwrap_err().is::<usize>());
            run_and_check(team, 2);
        })
    });
}

#[test]
fn no_ring_is_lost() {
    model(4, || {
        let shared = Arc::new((Bell::default(), AtomicBool::new(false)));
        let same = Arc::clone(&shared);
        let sleeper = thread::spawn(move || {
            let (bell, news) = &*same;
            bell.sleep_unless(|| news.load(Relaxed));
            news.load(Relaxed)
        });
        let (bell, news) = &*shared;
        news.store(true, Relaxed);
        Bell::ring([bell]);
        assert!(sleeper.join().unwrap());
    });
}
