//! The claims in a kernel: where an iteration is, and what it may use there.
//!
//! The guess is a constant of the code, so a formula compiles to the arithmetic that the user would have written.

use super::guess::{Basis, Bounds, DEPTH, Guessed, Number, Role, Style, UNKNOWN};
use super::ledger::{Ledger, verdict};
use super::permit::{Permit, Rule, Table};
use crate::argument::Argument;
use crate::gpu;
use crate::integer::{self, Run};
use core::marker::PhantomData;
use core::ops::{Bound, RangeBounds};

/// Stands for a loop's number where no loop is around.
pub const ROOT: usize = usize::MAX;

/// The `SLOTS` values of one launch, and what has been found of them.
pub struct Claims<G, const SLOTS: usize>([i64; SLOTS], PhantomData<fn(G)>);

crate::always_copy!([G, const SLOTS: usize] Claims<G, SLOTS>);

impl<G, const SLOTS: usize> Argument for Claims<G, SLOTS> {}

impl<G: Guessed, const SLOTS: usize> Claims<G, SLOTS> {
    /// Nothing is lent until the ledger has checked it.
    #[inline]
    pub fn new(nest: &[Run], values: &[i64]) -> Self {
        let mut slots = [UNKNOWN; SLOTS];
        const { assert!(SLOTS == G::GUESS.slots()) };
        slots[..const { G::GUESS.values }].copy_from_slice(values);
        slots[const { G::GUESS.values }..const { G::GUESS.verdict_slot(0) }].copy_from_slice(nest.as_flattened());
        Self(slots, PhantomData)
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
        Cursor {
            state: State { slots: &self.0, counters: [0; DEPTH], owner: 0, is_inside: true, is_fast },
            guess: PhantomData,
        }
    }
}

#[derive(Clone, Copy)]
struct State<'s> {
    slots: &'s [i64],
    counters: [i64; DEPTH],
    /// The number of the iteration among those of the gang loops. It is too large if they are not as guessed.
    owner: usize,
    /// All counters are as guessed.
    is_inside: bool,
    is_fast: bool,
}

impl State<'_> {
    #[inline(always)]
    fn number(&self, number: Number) -> i64 {
        match number {
            Number::Literal(value) => value,
            Number::Value(slot) => self.slots[slot],
        }
    }

    #[inline(always)]
    fn term(&self, sum: i64, factor: Number, level: usize) -> i64 {
        sum.wrapping_add(self.number(factor).wrapping_mul(self.counters[level]))
    }

    /// Notes whether counters from `least` to `most`, `step` apart, are among those of a loop.
    #[inline(always)]
    #[track_caller]
    fn compare(&mut self, [least, most, step]: Run, origin: i64, [low, high, gap]: [Number; 3]) -> bool {
        let (low, gap) = (self.number(low).wrapping_add(origin), self.number(gap));
        let (first, last) = (least.wrapping_sub(low), most.wrapping_sub(low));
        let span = self.number(high).wrapping_add(origin).wrapping_sub(low);
        let is_aligned = gap == 1 || (gap > 1 && first % gap == 0 && (least == most || step % gap == 0));
        let holds = least != UNKNOWN && (most < least || (0 <= first && first <= last && last <= span && is_aligned));
        self.note(holds);
        holds
    }

    #[inline(always)]
    #[track_caller]
    fn note(&mut self, is_inside: bool) {
        assert!(is_inside || !self.is_fast, "the counter of this loop is not what was checked before the launch");
        self.is_inside &= is_inside;
    }
}

/// A place in the loops of the guess `G`, inside the loop number `AT`.
pub struct Cursor<'s, G, const AT: usize> {
    state: State<'s>,
    guess: PhantomData<fn(G)>,
}

crate::always_copy!([G, const AT: usize] Cursor<'_, G, AT>);

/// `$start` plus each counter times the constant `$factor`, of which those that are zero cost no build time.
macro_rules! formula {
    ($state:expr, $start:expr, |$level:ident| $factor:expr) => {
        formula!($state, $start, $level, $factor, 0 1 2 3 4 5)
    };
    ($state:expr, $start:expr, $level:ident, $factor:expr, $($each:literal)*) => {{
        let mut sum = 0i64;
        $(if const { let $level = $each; !$factor.is_zero() } {
            sum = $state.term(sum, const { let $level = $each; $factor }, $each);
        })*
        sum.wrapping_add($start)
    }};
}

const fn is_at(within: Option<usize>, at: usize) -> bool {
    match within {
        Some(id) => id == at,
        None => at == ROOT,
    }
}

impl<'s, G: Guessed, const AT: usize> Cursor<'s, G, AT> {
    #[inline(always)]
    fn inside<const L: usize>(mut state: State<'s>, counter: i64) -> Cursor<'s, G, L> {
        const { assert!(is_at(G::GUESS.loops[L].parent, AT)) };
        if const { G::GUESS.depth(Some(L)) <= DEPTH && !matches!(G::GUESS.loops[L].bounds, Bounds::Uncounted) } {
            state.counters[const { G::GUESS.depth(Some(L)) - 1 }] = counter;
        }
        Cursor { state, guess: PhantomData }
    }

    #[inline(always)]
    #[track_caller]
    fn compare<const L: usize>(state: &mut State<'s>, run: Run) -> bool {
        let origin = formula!(state, 0, |level| G::GUESS.origin(L, level));
        state.compare(run, origin, const { G::GUESS.bounds(L) })
    }

    /// Checks the counters of a parallel loop that the kernel is about to start.
    #[inline(always)]
    #[track_caller]
    pub fn admit<const L: usize>(mut self, counters: Run) -> Self {
        if !Self::compare::<L>(&mut self.state, counters)
            && const { matches!(G::GUESS.loops[L].role, Role::Gangs { .. }) }
        {
            self.state.owner = usize::MAX;
        }
        self
    }

    /// The same for a range whose counters follow each other.
    #[inline(always)]
    #[track_caller]
    pub fn admit_range<const L: usize, T: PartialOrd + 'static>(mut self, range: &impl RangeBounds<T>) -> Self {
        const { assert!(matches!(G::GUESS.loops[L].role, Role::Sequential)) };
        let (Bound::Included(start), Bound::Included(end) | Bound::Excluded(end)) =
            (range.start_bound(), range.end_bound())
        else {
            return self.admit::<L>([UNKNOWN; 3]);
        };
        let is_closed = matches!(range.end_bound(), Bound::Included(_));
        let (origin, [low, high, gap]) =
            (formula!(self.state, 0, |level| G::GUESS.origin(L, level)), const { G::GUESS.bounds(L) });
        let [low, high, gap] = [self.state.number(low), self.state.number(high), self.state.number(gap)];
        let count = high.wrapping_sub(low).wrapping_add(1).max(0) as u64;
        // Modulo 2^64 the counters are contiguous too, so the two ends tell.
        let first = integer::widen(start).wrapping_sub(low.wrapping_add(origin)) as u64;
        let last =
            integer::widen(end).wrapping_sub(i64::from(!is_closed)).wrapping_sub(low.wrapping_add(origin)) as u64;
        let is_empty = if is_closed { end < start } else { end <= start };
        let is_known = integer::is_narrow(start) && gap == 1;
        self.state.note(is_known && (is_empty || (first <= last && last < count)));
        self
    }

    /// Enters an iteration of a parallel loop.
    ///
    /// # Safety
    /// Unless the loop is uncounted, no other iteration has this counter, which is one of those that the launch or
    /// [`Self::admit`] was given. Gang loops of one class give it to the same gang.
    #[inline(always)]
    pub unsafe fn spread<const L: usize>(mut self, counter: i64) -> Cursor<'s, G, L> {
        if const { G::GUESS.has_inspector() && matches!(G::GUESS.loops[L].role, Role::Gangs { .. }) } {
            let [low, high, gap] = const { G::GUESS.bounds(L) }.map(|bound| self.state.number(bound));
            let steps = |to: i64| if gap > 1 { to.wrapping_sub(low) / gap } else { to.wrapping_sub(low) } as usize;
            let outer = self.state.owner.saturating_mul(steps(high).wrapping_add(1).max(1));
            self.state.owner = outer.saturating_add(steps(counter));
        }
        Self::inside(self.state, counter)
    }

    /// Enters an iteration of a loop that runs in order.
    #[inline(always)]
    #[track_caller]
    pub fn enter<const L: usize, T: 'static>(mut self, counter: &T) -> Cursor<'s, G, L> {
        const { assert!(matches!(G::GUESS.loops[L].role, Role::Sequential)) };
        let counter = integer::widen(counter);
        Self::compare::<L>(&mut self.state, [counter, counter, 1]);
        Self::inside(self.state, counter)
    }

    /// The same for all of them. The fast version counts for itself, and so has nothing to check.
    #[inline(always)]
    pub fn over<const L: usize, I: Iterator<Item: 'static>>(self, items: I) -> Over<G, L, I> {
        const { assert!(matches!(G::GUESS.loops[L].role, Role::Sequential)) };
        let [low, high, _] = const { G::GUESS.bounds(L) };
        let (next, end) = (self.state.number(low), self.state.number(high).wrapping_add(1));
        let counts = const { matches!(G::GUESS.loops[L].bounds, Bounds::All { .. }) } && self.state.is_fast;
        Over { items, next, end, counts, guess: PhantomData }
    }

    /// Enters an iteration that [`Self::over`] has given.
    #[inline(always)]
    #[track_caller]
    pub fn counted<const L: usize>(self, Counter(counter, is_checked, _): Counter<G, L>) -> Cursor<'s, G, L> {
        if is_checked { Self::inside(self.state, counter) } else { self.enter(&counter) }
    }

    /// Whether the lanes of a gang may share an iteration. A table tells only the iterations of gang loops apart.
    #[inline(always)]
    pub fn allows_lanes(&self) -> bool {
        let has_table = |array: usize| {
            let slot = G::GUESS.verdict_slot(array);
            G::GUESS.arrays[array].inspected && matches!(self.state.slots[slot], verdict::HULLS | verdict::OWNERS)
        };
        self.state.is_fast || !(0..const { G::GUESS.arrays.len() }).any(has_table)
    }

    /// What this iteration may do by the access number `A`.
    #[inline(always)]
    pub fn permit<const A: usize>(&self) -> Permit {
        let state = &self.state;
        macro_rules! guess {
            ($($field:tt)*) => { G::GUESS.accesses[A].$($field)* };
        }
        macro_rules! span {
            ($position:literal) => {
                if const { $position < guess!(subscripts.len()) } {
                    let [offset, width] = const { G::GUESS.span(A, $position) };
                    let start = formula!(state, state.number(offset), |level| G::GUESS.stride(A, $position, level));
                    (start as usize, state.number(width).max(0) as usize)
                } else {
                    (0, 0)
                }
            };
        }
        const { assert!(is_at(guess!(within), AT)) };
        let mut permit = const { Permit::of(G::GUESS, A) };
        if const { !matches!(guess!(basis), Basis::Opaque) } {
            let replaces = state.is_fast && const { G::GUESS.is_replaced(A) };
            let is_present = const { matches!(guess!(basis), Basis::Exact) };
            let (spans, depth) = ([span!(0), span!(1), span!(2)], const { guess!(subscripts.len()) });
            permit.rules[0] = Rule { spans, depth, replaces, is_present, ..Rule::NEVER };
        }
        if const { G::GUESS.can_fit(A) } {
            let slot = const { G::GUESS.fit_slot(A) };
            let start = if state.is_fast && const { G::GUESS.is_innermost(A) } {
                formula!(state, state.slots[slot], |level| G::GUESS.fitted_stride(A, level, true))
            } else {
                formula!(state, state.slots[slot], |level| G::GUESS.fitted_stride(A, level, false))
            };
            // A GPU compares, since its copy of what the index reads may not be the one that the host inspected.
            let replaces = state.is_fast && !gpu::active() && const { G::GUESS.is_fixed(A) };
            let spans = [(start as usize, state.slots[slot + 1].max(0) as usize), (0, 0), (0, 0)];
            permit.rules[1] = Rule { spans, depth: 1, replaces, ..Rule::NEVER };
            if const { matches!(guess!(basis), Basis::Opaque) } {
                permit.rules[0] = permit.rules[1];
            }
        }
        if const { G::GUESS.is_contested(A) } {
            let (slot, has_table) = const { (G::GUESS.verdict_slot(guess!(array)), G::GUESS.can_fit(A)) };
            state.apply(&mut permit, slot, has_table, const { G::GUESS.is_fixed(A) });
        } else if const { !matches!(G::GUESS.arrays[guess!(array)].style, Style::Free) } {
            permit.rules = [Rule::ANY; 2];
        }
        permit.relaxes |= !state.is_fast || (const { G::GUESS.arrays[guess!(array)].inspected } && gpu::active());
        permit
    }
}

impl State<'_> {
    /// Gives the rules of a contested access the force that the verdict in `slot` allows.
    #[inline(always)]
    fn apply(&self, Permit { rules: [direct, behind], .. }: &mut Permit, slot: usize, has_table: bool, is_fixed: bool) {
        let verdict = self.slots[slot];
        if self.is_fast {
            // The ledger has checked the rule that the variable's view takes.
            (direct.holds, behind.holds) = (is_fixed && direct.depth > 0, is_fixed && behind.depth > 0);
        } else if verdict == verdict::ALONE {
            (*direct, *behind) = (Rule::ANY, Rule::ANY);
        } else {
            direct.holds = self.is_inside && verdict == verdict::FORMULAS && direct.depth > 0;
            behind.holds = self.is_inside && verdict == verdict::FITS && behind.depth > 0;
            if has_table && matches!(verdict, verdict::HULLS | verdict::OWNERS) {
                let word = |number: usize| self.slots[slot + number] as usize;
                let (words, pitches) = (core::ptr::with_exposed_provenance(word(1)), [word(3), word(4)]);
                let table = Table { has_hulls: verdict == verdict::HULLS, words, len: word(2), pitches };
                (direct.table, behind.table) = (Some((table, self.owner)), Some((table, self.owner)));
            }
        }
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
