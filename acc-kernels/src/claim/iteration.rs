//! Where an iteration is among the loops of a guess, and what it may use there. None of it is generic.

use super::guess::{DEPTH, Number, UNKNOWN};
use super::ledger::verdict;
use super::permit::{Doubt, Permit, Rule, Table};
use super::recipe::{AccessRecipe, LoopRecipe, Sum};
use crate::gpu;
use crate::integer::Run;

#[derive(Clone, Copy)]
pub(super) struct Iteration<'s> {
    pub slots: &'s [i64],
    counters: [i64; DEPTH],
    /// The number of the iteration among those of the gang loops. It is too large if they are not as guessed.
    owner: usize,
    /// All counters are as guessed.
    is_inside: bool,
    pub is_fast: bool,
    pub doubt: *const Doubt,
}

impl<'s> Iteration<'s> {
    crate::optimised_inline! {
        pub fn root(slots: &'s [i64], is_fast: bool) -> Self {
            Self { slots, counters: [0; DEPTH], owner: 0, is_inside: true, is_fast, doubt: core::ptr::null() }
        }

        pub fn number(&self, number: &Number) -> i64 {
            match *number {
                Number::Literal(value) => value,
                Number::Value(slot) => self.slots[slot],
            }
        }

        /// The offset comes last, so that indices which differ only in it share the rest.
        fn sum(&self, sum: &Sum) -> i64 {
            let mut all = 0i64;
            macro_rules! terms {
                () => {};
                ($level:literal $($inner:literal)*) => {
                    if $level < sum.count {
                        all = all.wrapping_add(self.number(&sum.strides[$level]).wrapping_mul(self.counters[$level]));
                        terms!($($inner)*);
                    }
                };
            }
            terms!(0 1 2 3 4 5);
            all.wrapping_add(self.number(&sum.offset))
        }

        /// The first counter that a loop may have here, how far beyond it the last is, and the gap between two.
        fn bounds(&self, recipe: &LoopRecipe) -> (i64, i64, i64) {
            let (low, high) = (self.number(&recipe.bounds[0]), self.number(&recipe.bounds[1]));
            (low.wrapping_add(self.sum(&recipe.origin)), high.wrapping_sub(low), self.number(&recipe.bounds[2]))
        }

        #[track_caller]
        fn note(mut self, is_inside: bool, recipe: &LoopRecipe) -> Self {
            assert!(is_inside || !self.is_fast, "the counter of this loop is not what was checked before the launch");
            self.is_inside &= is_inside;
            if recipe.is_gangs && !is_inside {
                self.owner = usize::MAX;
            }
            self
        }

        /// Notes whether counters from `least` to `most`, `step` apart, are among those of a loop.
        #[track_caller]
        pub fn admit(self, [least, most, step]: Run, recipe: &LoopRecipe) -> Self {
            let (low, span, gap) = self.bounds(recipe);
            let (first, last) = (least.wrapping_sub(low), most.wrapping_sub(low));
            let is_aligned = gap == 1 || (gap > 1 && first % gap == 0 && (least == most || step % gap == 0));
            let is_inside = most < least || (0 <= first && first <= last && last <= span && is_aligned);
            self.note(least != UNKNOWN && is_inside, recipe)
        }

        /// The same for all from `least` to `most`. Modulo 2^64 they follow each other too, so the two ends tell.
        #[track_caller]
        pub fn admit_all(self, [least, most]: [i64; 2], is_empty: bool, recipe: &LoopRecipe) -> Self {
            let (low, span, gap) = self.bounds(recipe);
            let (first, last) = (least.wrapping_sub(low) as u64, most.wrapping_sub(low) as u64);
            self.note(gap == 1 && (is_empty || (first <= last && last < span.wrapping_add(1).max(0) as u64)), recipe)
        }

        /// Enters an iteration whose counter has been admitted.
        pub fn inside(mut self, counter: i64, recipe: &LoopRecipe) -> Self {
            if recipe.is_owner {
                let (low, span, gap) = self.bounds(recipe);
                let (steps, step) = (steps(span, gap), steps(counter.wrapping_sub(low), gap));
                self.owner = self.owner.saturating_mul(steps.wrapping_add(1).max(1)).saturating_add(step);
            }
            if recipe.level < DEPTH {
                self.counters[recipe.level] = counter;
            }
            self
        }

        fn span(&self, recipe: &AccessRecipe, position: usize) -> (usize, usize) {
            let (start, width) = &recipe.spans[position];
            (self.sum(start) as usize, self.number(width).max(0) as usize)
        }

        pub fn permit(&self, recipe: &AccessRecipe) -> Permit {
            let (mut direct, mut behind) = (Rule::NEVER, Rule::NEVER);
            if recipe.depth > 0 {
                (direct.spans[0], direct.depth) = (self.span(recipe, 0), recipe.depth);
                (direct.replaces, direct.is_present) = (self.is_fast && recipe.is_replaced, recipe.is_present);
                if recipe.depth > 1 {
                    (direct.spans[1], direct.spans[2]) = (self.span(recipe, 1), self.span(recipe, 2));
                }
            }
            if let Some((starts, width)) = &recipe.fit {
                let start = self.sum(&starts[self.is_fast as usize]);
                // The ledger lets the fast version run only if the formula has an element.
                let width = self.number(width).max((self.is_fast && recipe.is_fixed) as i64) as usize;
                (behind.spans[0], behind.depth, behind.doubt) = ((start as usize, width), 1, self.doubt);
                // The index may read more than the inspector could see, so the two are always compared.
                behind.replaces = self.is_fast && recipe.is_fixed && !self.doubt.is_null() && !gpu::active();
                if recipe.is_opaque {
                    direct = behind;
                }
            }
            let mut table = None;
            match recipe.verdict {
                None if recipe.is_free => {}
                // The ledger has checked the rule that the variable's view takes.
                Some(_) if self.is_fast => {
                    (direct.holds, behind.holds) = (recipe.is_fixed && direct.depth > 0, recipe.is_fixed && behind.depth > 0)
                }
                Some(slot) if self.slots[slot] != verdict::ALONE => {
                    let verdict = self.slots[slot];
                    direct.holds = self.is_inside && verdict == verdict::FORMULAS && direct.depth > 0;
                    behind.holds = self.is_inside && verdict == verdict::FITS && behind.depth > 0;
                    if recipe.fit.is_some() && matches!(verdict, verdict::HULLS | verdict::OWNERS) {
                        table = Some((self.table(slot), self.owner));
                    }
                }
                _ => (direct, behind) = (Rule::ANY, Rule::ANY),
            }
            let relaxes = !recipe.is_fixed || !self.is_fast || (recipe.is_inspected && gpu::active());
            let AccessRecipe { variable, writes, is_field, .. } = *recipe;
            Permit { variable, writes, is_field, relaxes, direct, behind, table }
        }

        fn table(&self, slot: usize) -> Table {
            Table {
                has_hulls: self.slots[slot] == verdict::HULLS,
                words: core::ptr::with_exposed_provenance(self.slots[slot + 1] as usize),
                len: self.slots[slot + 2] as usize,
                pitches: [self.slots[slot + 3] as usize, self.slots[slot + 4] as usize],
            }
        }
    }
}

#[inline(always)]
fn steps(distance: i64, gap: i64) -> usize {
    (if gap > 1 { distance / gap } else { distance }) as usize
}
