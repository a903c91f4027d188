//! Feeds `acc_kernels::claim` guesses that have nothing to do with what the iterations ask for. Whatever it lends
//! must be present, and what one iteration may write no other may get.
//!
//! It keeps to what the library takes on trust: each array is another variable, the nest has the counters that the
//! launch was given, and the number of a field stands for that field.

mod shapes;
mod trial;
mod views;

use acc::__private::kernels::claim::{Claims, Guessed, ROOT};
use shapes::*;
use trial::{Trial, Way};

/// How many launches each guess has.
const LAUNCHES: u64 = 1000;

/// SplitMix64, which can run in a constant.
struct Random(u64);

impl Random {
    const fn below(&mut self, end: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((mixed ^ mixed >> 31) % end as u64) as usize
    }

    const fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == 0
    }

    const fn between(&mut self, low: i64, high: i64) -> i64 {
        low + self.below((high - low + 1) as usize) as i64
    }

    const fn pick<T: Copy>(&mut self, all: &[T]) -> T {
        all[self.below(all.len())]
    }
}

/// The way of each run that lent elements to write to iterations that run at once, and whether it was the fast version.
type Lenders = Vec<(Way, bool)>;

fn launch<G: Guessed, Body: Walk<G, ROOT>, const SLOTS: usize>(seed: u64, lenders: &mut Lenders) {
    let mut trial = Trial::new(G::GUESS);
    for number in 0..LAUNCHES {
        trial.draw(seed << 32 | number);
        let mut claims = Claims::<G, SLOTS>::new(trial.nest, trial.values);
        let may_be_fast = trial.judge(claims.ledger());
        for is_fast in [false, true] {
            let runs = if is_fast { may_be_fast } else { trial.is_worth_running() };
            if runs {
                // SAFETY: the views have the extents that `judge` gave, and the body enters each of its loops.
                let cursor = unsafe { claims.cursor(is_fast) };
                trial.start(cursor.allows_lanes());
                Body::walk(cursor, &mut trial);
                if trial.finish() {
                    lenders.push((trial.way, is_fast));
                }
            }
        }
    }
}

macro_rules! launch {
    ($lenders:ident, $seeds:tt, $($body:ident $first:literal),*) => { $(launch!(@ $lenders, $body, $first, $seeds);)* };
    (@ $lenders:ident, $body:ident, $first:literal, [$($seed:literal)*]) => {$({
        type Guess = Seeded<$body, { $first + $seed }>;
        launch::<Guess, $body, { Guess::GUESS.slots() }>($first + $seed, &mut $lenders);
    })*};
}

#[test]
fn no_guess_lends_an_element_twice_or_out_of_bounds() {
    let mut lenders = Lenders::new();
    launch!(
        lenders, [0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31],
        Single 100, Double 200, Nested 300, Rows 400, Steps 500, Deep 600, Siblings 700, Nests 800
    );
    // A library that lends nothing would pass too.
    let general = [(Way::Formulas, 15_000), (Way::Fits, 2500), (Way::Hulls, 1000), (Way::Owners, 1000)];
    let fast = [(Way::Formulas, 10_000), (Way::Fits, 800)];
    for (is_fast, ways) in [(false, &general[..]), (true, &fast)] {
        for &(way, least) in ways {
            let count = lenders.iter().filter(|lender| **lender == (way, is_fast)).count();
            assert!(count >= least, "only {count} runs lent by {way:?}, where `is_fast` was {is_fast}");
        }
    }
}
