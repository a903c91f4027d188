use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, panic_any};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Barrier, Mutex};
use std::thread;

use super::share::PieceFn;
use super::team::Team;
use super::{split, threads};

fn team_with_workers(threads: usize) -> &'static Team {
    let team = &*Box::leak(Box::new(Team::new(threads)));
    for slot in 1..threads {
        thread::spawn(move || team.serve(slot));
    }
    team
}

/// Checks that `run` covers `0..count` once, in pieces of at least `grain`, with no slot in use twice at a time.
fn assert_covers(slots: usize, count: usize, grain: usize, run: impl FnOnce(&PieceFn<'_>)) {
    let pieces: Vec<Mutex<Vec<Range<usize>>>> = (0..slots).map(|_| Mutex::default()).collect();
    run(&|slot, piece| pieces[slot].try_lock().expect("one thread per slot").push(piece));
    let mut pieces: Vec<_> = pieces.into_iter().flat_map(|slot| slot.into_inner().unwrap()).collect();
    pieces.sort_by_key(|piece| piece.start);
    let mut next = 0;
    for piece in pieces {
        assert!(piece.start == next && piece.len() >= grain.min(count).max(1), "{piece:?} of {count} by {grain}");
        next = piece.end;
    }
    assert_eq!(next, count);
}

#[test]
fn every_index_runs_once() {
    let crowd = team_with_workers(7);
    for count in (0..70).chain([1000, 4097, usize::MAX]) {
        for grain in [0, 1, 2, 3, 16, 999, usize::MAX] {
            assert_covers(threads(), count, grain, |work| split(count, grain, work));
            if count > 0 && grain > 0 {
                assert_covers(7, count, grain, |work| crowd.split(count, grain, work));
            }
        }
    }
}

#[test]
fn the_caller_does_the_work_of_absent_workers() {
    assert_covers(1, 1000, 1, |work| Team::new(4).split(1000, 1, work));
}

#[test]
fn workers_take_part_and_steal_from_a_stuck_caller() {
    let done = AtomicUsize::new(0);
    team_with_workers(3).split(960, 1, &|_, piece| {
        done.fetch_add(piece.len(), Relaxed);
        while piece.start == 0 && done.load(Relaxed) < 960 {
            thread::yield_now();
        }
    });
    assert_eq!(done.into_inner(), 960);
}

#[test]
fn host_threads_call_at_once_and_nest() {
    let nested = |work: &PieceFn<'_>| {
        split(64, 1, &|slot, piece| {
            assert_covers(threads(), 100, 3, |inner| split(100, 3, inner));
            work(slot, piece);
        })
    };
    thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| (0..100).for_each(|_| assert_covers(threads(), 64, 1, nested)));
        }
    });
}

#[test]
fn a_workers_panic_reaches_the_caller_and_the_team_survives() {
    let team = team_with_workers(2);
    let both = Barrier::new(2);
    let work = |slot, _| {
        both.wait();
        if slot == 1 {
            panic_any(42_u8);
        }
    };
    let payload = catch_unwind(AssertUnwindSafe(|| team.split(2, 1, &work))).unwrap_err();
    assert_eq!(payload.downcast_ref(), Some(&42_u8));
    assert_covers(2, 500, 1, |work| team.split(500, 1, work));
}

#[test]
fn no_piece_starts_after_a_panic() {
    let started = AtomicUsize::new(0);
    let work = |_, _| panic_any(started.fetch_add(1, Relaxed));
    assert!(catch_unwind(AssertUnwindSafe(|| Team::new(4).split(1000, 1, &work))).is_err());
    assert_eq!(started.into_inner(), 1);
}

#[cfg(unix)]
#[test]
fn a_forked_child_gets_workers_with_large_stacks() {
    #[inline(never)]
    fn use_four_megabytes_of_stack() {
        std::hint::black_box(&mut [0_u8; 4 << 20]);
    }
    let needs_a_worker = || {
        let helped = AtomicBool::new(threads() == 1);
        split(2, 1, &|slot, _| {
            if slot > 0 {
                use_four_megabytes_of_stack();
                helped.store(true, Relaxed);
            }
            while !helped.load(Relaxed) {
                thread::yield_now();
            }
        });
    };
    assert_covers(threads(), 100, 1, |work| split(100, 1, work));
    let mut status = -1;
    // SAFETY: the child runs one loop and leaves without returning to the test harness. The alarm ends a hang.
    unsafe {
        let child = libc::fork();
        if child == 0 {
            libc::alarm(60);
            libc::_exit(catch_unwind(needs_a_worker).is_err().into());
        }
        libc::waitpid(child, &mut status, 0);
    }
    assert_eq!(status, 0);
}

#[test]
fn a_dispatch_keeps_the_workers_from_its_first_loop_to_its_end() {
    let team = team_with_workers(3);
    let dispatch = super::Dispatch::open();
    assert!(team.keep().is_some());
    for count in [2, 100, 5000] {
        assert_covers(3, count, 1, |work| super::dispatch::split(team, count, 1, work));
        assert!(team.keep().is_none());
    }
    drop(dispatch);
    assert!(team.keep().is_some());

    let dispatch = super::Dispatch::open();
    let nested = |_, _| assert_covers(3, 9, 1, |work| super::dispatch::split(team, 9, 1, work));
    super::dispatch::split(team, 10, 1, &nested);
    assert!(catch_unwind(AssertUnwindSafe(|| super::dispatch::split(team, 10, 1, &|_, _| panic_any(1)))).is_err());
    assert!(team.keep().is_some());
    drop(dispatch);
}

#[test]
fn a_loop_of_unknown_cost_runs_once_whether_it_was_short_or_long_before() {
    for (round, count) in [0, 1, 7, 8, 9, 100, 5000].repeat(40).into_iter().enumerate() {
        assert_covers(threads(), count, 1, |work| {
            super::split_by_time(count, 1, &|slot, piece| {
                thread::sleep(std::time::Duration::from_micros(if round % 9 == 0 { 20 } else { 0 }));
                work(slot, piece);
            });
        });
    }
}
