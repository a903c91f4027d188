//! The claims in a kernel. Their types tie each loop and access to its guess, and to the loop around it.

use super::guess::{Guessed, Style, UNKNOWN};
use super::iteration::Iteration;
use super::ledger::{Ledger, verdict};
use super::permit::{Doubt, Permit};
use super::recipe::{AccessRecipe, LoopRecipe, ROOT};
use crate::argument::Argument;
use crate::gpu;
use crate::integer::{self, Run};
use core::marker::PhantomData;
use core::ops::{Bound, RangeBounds};

/// The `SLOTS` values of one launch, and what has been found of them.
pub struct Claims<G, const SLOTS: usize>([i64; SLOTS], PhantomData<fn(G)>);

crate::always_copy!([G, const SLOTS: usize] Claims<G, SLOTS>);

impl<G, const SLOTS: usize> Argument for Claims<G, SLOTS> {}

#[cfg_attr(not(debug_assertions), inline(always))]
fn slots<const SLOTS: usize, const NEST: usize, const VALUES: usize>(
    nest: [Run; NEST],
    values: [i64; VALUES],
) -> [i64; SLOTS] {
    let mut slots = [UNKNOWN; SLOTS];
    slots[..VALUES].copy_from_slice(&values);
    slots[VALUES..VALUES + 3 * NEST].copy_from_slice(nest.as_flattened());
    slots
}

impl<G: Guessed, const SLOTS: usize> Claims<G, SLOTS> {
    /// Nothing is lent until the ledger has checked it.
    #[inline]
    pub fn new<const NEST: usize, const VALUES: usize>(nest: [Run; NEST], values: [i64; VALUES]) -> Self {
        const { assert!(SLOTS == G::GUESS.slots() && NEST == G::GUESS.nest && VALUES == G::GUESS.values) };
        const { assert!(G::GUESS.has_one_owner_each()) };
        Self(slots(nest, values), PhantomData)
    }

    #[inline]
    pub fn ledger(&mut self) -> Ledger<'_> {
        Ledger { guess: G::GUESS, slots: &mut self.0, is_simple: const { G::GUESS.is_simple() } }
    }

    /// The claims of a worker or vector loop that is about to start, and whether its threads may run it together.
    /// `are_numbers` says which arrays have numbers for elements. Without `may_share` they never do.
    ///
    /// # Safety
    /// If they may not, one thread runs this loop and all inside it. The host always does.
    #[inline(always)]
    pub unsafe fn at_entry(values: impl FnOnce() -> Self, are_numbers: &[bool], may_share: bool) -> (Self, bool) {
        let mut claims = if gpu::active() { values() } else { Self([UNKNOWN; SLOTS], PhantomData) };
        let (mut array, mut together) = (0, gpu::active() && may_share);
        while together && array < const { G::GUESS.arrays.len() } {
            if const { G::GUESS.is_all_plain() } {
                together = !claims.0[..const { G::GUESS.verdict_slot(0) }].contains(&UNKNOWN);
                claims.0[G::GUESS.verdict_slot(array)] = verdict::FORMULAS;
            } else if G::GUESS.arrays[array].style == Style::Lent || !are_numbers[array] {
                together = claims.ledger().check(array, false);
            }
            array += 1;
        }
        if !together {
            // SAFETY: the caller's promise.
            unsafe { claims.ledger().run_alone() };
        }
        (claims, together)
    }

    /// # Safety
    /// The kernel's views have the numbers and the extents that the ledger was told. With `is_fast`, the ledger has
    /// said so. Each parallel loop around an access is entered.
    #[inline(always)]
    pub unsafe fn cursor(&self, is_fast: bool) -> Cursor<'_, G, ROOT> {
        Cursor(Iteration::root(&self.0, is_fast), PhantomData)
    }
}

/// A place in the loops of the guess `G`, inside the loop number `AT`.
pub struct Cursor<'s, G, const AT: usize>(Iteration<'s>, PhantomData<fn(G)>);

crate::always_copy!([G, const AT: usize] Cursor<'_, G, AT>);

impl<'s, G: Guessed, const AT: usize> Cursor<'s, G, AT> {
    /// Leaves the comparison of indices with an inspector's formulas to `doubt`.
    ///
    /// # Safety
    /// It outlives every permit, and only this thread uses those on the host.
    #[inline(always)]
    pub unsafe fn deferring(mut self, doubt: &Doubt) -> Self {
        self.0.doubt = doubt;
        self
    }

    /// Checks the counters of a parallel loop that the kernel is about to start.
    #[inline(always)]
    #[track_caller]
    pub fn admit<const L: usize>(self, counters: Run) -> Self {
        Self(self.0.admit(counters, const { &LoopRecipe::of(G::GUESS, L, AT) }), PhantomData)
    }

    /// The same for a range that one thread runs through.
    #[inline(always)]
    #[track_caller]
    pub fn admit_range<const L: usize, T: PartialOrd + 'static>(self, range: &impl RangeBounds<T>) -> Self {
        let (ends, is_empty) = ends(range);
        Self(self.0.admit_all(ends, is_empty, const { &LoopRecipe::sequential(G::GUESS, L, AT) }), PhantomData)
    }

    /// Enters an iteration of a loop whose counters have been checked.
    ///
    /// # Safety
    /// Unless the loop is uncounted, no other iteration has this counter, which is one of those that the launch or
    /// [`Self::admit`] was given. Gang loops of one class give it to the same gang.
    #[inline(always)]
    pub unsafe fn spread<const L: usize>(self, counter: i64) -> Cursor<'s, G, L> {
        Cursor(self.0.inside(counter, const { &LoopRecipe::of(G::GUESS, L, AT) }), PhantomData)
    }

    /// Enters an iteration of a loop that runs in order.
    #[inline(always)]
    #[track_caller]
    pub fn enter<const L: usize, T: 'static>(self, counter: &T) -> Cursor<'s, G, L> {
        self.counted(Counter(integer::widen(counter), false, PhantomData))
    }

    /// All iterations of such a loop. The fast version counts for itself, and so has nothing to check.
    #[inline(always)]
    pub fn over<const L: usize, I: Iterator<Item: 'static>>(self, items: I) -> Over<G, L, I> {
        let LoopRecipe { bounds: [low, high, _], is_whole, .. } = const { &LoopRecipe::sequential(G::GUESS, L, AT) };
        let (next, end) = (self.0.number(low), self.0.number(high).wrapping_add(1));
        Over { items, next, end, counts: *is_whole && self.0.is_fast, guess: PhantomData }
    }

    /// Enters an iteration that [`Self::over`] has given.
    #[inline(always)]
    #[track_caller]
    pub fn counted<const L: usize>(self, Counter(counter, is_checked, _): Counter<G, L>) -> Cursor<'s, G, L> {
        let recipe = const { &LoopRecipe::sequential(G::GUESS, L, AT) };
        let iteration = if is_checked { self.0 } else { self.0.admit([counter, counter, 1], recipe) };
        Cursor(iteration.inside(counter, recipe), PhantomData)
    }

    /// Whether the lanes of a gang may share an iteration. A table tells only the iterations of gang loops apart.
    #[inline(always)]
    pub fn allows_lanes(&self) -> bool {
        let has_table = |array: usize| {
            let slot = G::GUESS.verdict_slot(array);
            let found = G::GUESS.arrays[array];
            found.inspected
                && found.style != Style::Free
                && matches!(self.0.slots[slot], verdict::HULLS | verdict::OWNERS)
        };
        self.0.is_fast || !(0..const { G::GUESS.arrays.len() }).any(has_table)
    }

    /// What this iteration may do by the access number `A`.
    #[inline(always)]
    pub fn permit<const A: usize>(&self) -> Permit {
        self.0.permit(const { &AccessRecipe::of(G::GUESS, A, AT) })
    }
}

/// The first and last counter of a range, and whether it has none. If they are not known, no loop has room for them.
#[cfg_attr(not(debug_assertions), inline(always))]
fn ends<T: PartialOrd + 'static>(range: &impl RangeBounds<T>) -> ([i64; 2], bool) {
    match (range.start_bound(), range.end_bound()) {
        (Bound::Included(start), Bound::Included(end)) if integer::is_narrow(start) => {
            ([integer::widen(start), integer::widen(end)], end < start)
        }
        (Bound::Included(start), Bound::Excluded(end)) if integer::is_narrow(start) => {
            ([integer::widen(start), integer::widen(end).wrapping_sub(1)], end <= start)
        }
        _ => ([UNKNOWN, i64::MAX], false),
    }
}

/// See [`Cursor::over`].
pub struct Over<G, const L: usize, I> {
    items: I,
    next: i64,
    end: i64,
    counts: bool,
    guess: PhantomData<fn(G)>,
}

/// A counter of the loop `L`, and whether it is known to be within its bounds.
pub struct Counter<G, const L: usize>(i64, bool, PhantomData<fn(G)>);

impl<G, const L: usize, I: Iterator<Item: 'static>> Iterator for Over<G, L, I> {
    type Item = (I::Item, Counter<G, L>);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        if self.counts {
            let counter = (self.next != self.end).then_some(self.next)?;
            self.next = counter.wrapping_add(1);
            return Some((integer::narrow(counter), Counter(counter, true, PhantomData)));
        }
        let item = self.items.next()?;
        let counter = Counter(integer::widen(&item), false, PhantomData);
        Some((item, counter))
    }
}
