//! Checks a guess against the values of one launch, and records what may be relied on. None of it is generic.

use super::apart::{Counter, Formula, LIMIT, Reach};
use super::guess::{Basis, Bounds, DEPTH, Guess, Number, Role, SUBSCRIPTS, Style, UNKNOWN};
use super::permit::Table;
use core::ops::Range;

/// What keeps the iterations apart on one array, as the number in its slot.
pub(super) mod verdict {
    /// Nothing does, so nothing is lent.
    pub const NONE: i64 = 0;
    /// The formulas of the guess, and an inspector's where it has none.
    pub const FORMULAS: i64 = 1;
    /// An inspector's formulas for all accesses, in the vector behind a type of the user's.
    pub const FITS: i64 = 2;
    pub const HULLS: i64 = 3;
    pub const OWNERS: i64 = 4;
    /// One thread runs all iterations.
    pub const ALONE: i64 = 5;
}

/// A formula that an inspector has found for the first subscript of an access.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Fit {
    pub offset: i64,
    pub width: i64,
    pub strides: [i64; DEPTH],
}

/// What a launch knows of an array's variable.
#[derive(Clone, Debug)]
pub struct Extent {
    /// The indices that are present, unless the variable has an `Index` of its own.
    pub present: Option<Range<usize>>,
    /// Its elements can be accessed atomically.
    pub is_number: bool,
}

/// The slots of a launch, with the guess that gives them their meaning.
pub struct Ledger<'a> {
    pub(super) guess: &'static Guess,
    pub(super) slots: &'a mut [i64],
    pub(super) is_simple: bool,
}

impl Ledger<'_> {
    #[inline]
    pub fn guess(&self) -> &'static Guess {
        self.guess
    }

    /// What the launch was given.
    #[inline]
    pub fn given(&self) -> &[i64] {
        &self.slots[..self.guess.verdict_slot(0)]
    }

    /// The value, if sums and products of it are far from overflowing.
    #[inline]
    fn number(&self, number: Number) -> Option<i64> {
        small(match number {
            Number::Literal(value) => value,
            Number::Value(slot) => self.slots[slot],
        })
    }

    #[inline]
    fn counter(&self, id: usize) -> Option<Counter> {
        let [low, high, gap] = self.guess.bounds(id);
        let (low, high, gap) = (self.number(low)?, self.number(high)?, self.number(gap).filter(|gap| *gap > 0)?);
        let last = if gap == 1 { (high - low).max(-1) } else { (high - low).div_euclid(gap).max(-1) };
        Some(Counter { id, low, gap, last })
    }

    /// The loops around an access. With `only_gangs`, nothing need be known of the others.
    #[inline]
    fn loops(&self, access: usize, only_gangs: bool) -> Option<Reach> {
        let (nothing, mut within) = (Counter { id: 0, low: 0, gap: 1, last: 0 }, self.guess.accesses[access].within);
        let formulas = [Formula { strides: [0; DEPTH], low: 0, high: 0 }; SUBSCRIPTS];
        let mut reach = Reach { counters: [nothing; DEPTH], depth: self.guess.depth(within), formulas, count: 0 };
        for counter in reach.counters.get_mut(..reach.depth)?.iter_mut().rev() {
            let id = within?;
            let is_needed = !only_gangs || matches!(self.guess.loops[id].role, Role::Gangs { .. });
            *counter = if is_needed { self.counter(id)? } else { Counter { id, ..nothing } };
            within = self.guess.loops[id].parent;
        }
        Some(reach)
    }

    /// Adds a subscript, which it restates in steps of the counters.
    #[inline]
    fn add(&self, reach: &mut Reach, Fit { offset, width, mut strides }: Fit) -> Option<()> {
        let (mut low, mut spread) = (small(offset)?, 0);
        for level in (0..reach.depth).rev() {
            let (counter, stride) = (reach.counters[level], small(strides[level])?);
            (stride == 0 || !matches!(self.guess.loops[counter.id].bounds, Bounds::Uncounted)).then_some(())?;
            if matches!(self.guess.loops[counter.id].bounds, Bounds::Among { origin: [_, ..], .. }) {
                for (outer, sum) in strides[..level].iter_mut().enumerate() {
                    *sum = small(*sum)? + product(stride, self.number(self.guess.origin(counter.id, outer))?)?;
                }
            }
            strides[level] = product(stride, counter.gap)?;
            low = small(low + product(stride, counter.low)?)?;
            spread = small(spread + product(strides[level].abs(), counter.last.max(1))?)?;
        }
        *reach.formulas.get_mut(reach.count)? = Formula { strides, low, high: low + small(width)?.max(0) - 1 };
        reach.count += 1;
        Some(())
    }

    #[inline]
    fn reach(&self, access: usize, by_fit: bool) -> Option<Reach> {
        let (guess, mut reach) = (self.guess, self.loops(access, false)?);
        if by_fit || guess.accesses[access].basis == Basis::Opaque {
            self.add(&mut reach, self.fit(access)?)?;
            return Some(reach);
        }
        for position in 0..guess.accesses[access].subscripts.len() {
            let [offset, width] = guess.span(access, position);
            let mut fit = Fit { offset: self.number(offset)?, width: self.number(width)?, strides: [0; DEPTH] };
            for (level, stride) in fit.strides[..reach.depth].iter_mut().enumerate() {
                *stride = self.number(guess.stride(access, position, level))?;
            }
            self.add(&mut reach, fit)?;
        }
        (reach.count > 0).then_some(reach)
    }

    #[inline]
    fn fit(&self, access: usize) -> Option<Fit> {
        self.guess.can_fit(access).then_some(())?;
        let (slot, depth) = (self.guess.fit_slot(access), self.guess.depth(self.guess.accesses[access].within));
        let mut fit = Fit { offset: self.slots[slot], width: self.slots[slot + 1], strides: [0; DEPTH] };
        fit.strides[..depth].copy_from_slice(&self.slots[slot + 2..][..depth]);
        Some(fit)
    }

    /// Takes an inspector's formula, which is checked like any other.
    pub fn propose(&mut self, access: usize, fit: Option<Fit>) {
        let (guess, fit) = (self.guess, fit.unwrap_or(Fit { offset: UNKNOWN, ..Fit::default() }));
        if guess.can_fit(access) {
            let (slot, depth) = (guess.fit_slot(access), guess.depth(guess.accesses[access].within));
            self.slots[slot..][..2].copy_from_slice(&[fit.offset, fit.width]);
            self.slots[slot + 2..][..depth].copy_from_slice(&fit.strides[..depth]);
            self.decide(guess.accesses[access].array, verdict::NONE);
        }
    }

    #[inline]
    fn decide(&mut self, array: usize, verdict: i64) {
        assert!(self.guess.arrays[array].style != Style::Free);
        self.slots[self.guess.verdict_slot(array)] = verdict;
    }

    #[inline]
    fn accesses(&self, array: usize) -> impl Iterator<Item = usize> + Clone + use<> {
        let accesses = self.guess.accesses;
        (0..accesses.len()).filter(move |&access| accesses[access].array == array)
    }

    /// Whether the formulas keep all iterations apart on an array. If so, its elements will be lent by them.
    #[inline]
    pub fn check(&mut self, array: usize, by_fit: bool) -> bool {
        let is_apart = |one: usize| {
            let mut others = self.accesses(array).filter(|&other| other >= one && self.guess.clash(one, other));
            others.all(|other| match (self.reach(one, by_fit), self.reach(other, by_fit)) {
                (Some(one), Some(other)) => one.is_apart(&other, self.guess),
                _ => false,
            })
        };
        let holds = !by_fit && self.is_plain(array) || self.accesses(array).all(is_apart);
        self.decide(
            array,
            if !holds {
                verdict::NONE
            } else if by_fit {
                verdict::FITS
            } else {
                verdict::FORMULAS
            },
        );
        holds
    }

    #[inline]
    pub(super) fn is_plain(&self, array: usize) -> bool {
        let is_known = |access: usize| {
            let is_dense = |id: usize| self.number(self.guess.bounds(id)[2]) == Some(1);
            let is_counted = |id: usize| matches!(self.guess.loops[id].bounds, Bounds::Nest(_)) && is_dense(id);
            self.guess.accesses[access].within.is_some_and(|id| is_counted(id) || self.counter(id).is_some())
                && self.number(self.guess.span(access, 0)[0]).is_some()
        };
        self.guess.is_plain(array) && self.accesses(array).all(is_known)
    }

    /// The indices that the accesses of an array have formulas for, if all have.
    pub fn touched(&self, array: usize) -> Option<Range<usize>> {
        let mut hull = None::<(i64, i64)>;
        for access in self.accesses(array) {
            let reach = self.reach(access, false)?;
            if !reach.is_empty() {
                let (low, high) = reach.hull();
                hull = Some(hull.map_or((low, high), |all| (all.0.min(low), all.1.max(high))));
            }
        }
        hull.map_or(Some(0..0), |(low, high)| Some(usize::try_from(low).ok()?..usize::try_from(high + 1).ok()?))
    }

    /// [`Self::check`] and [`Self::is_fast`] at once for the commonest loops, where they would cost more than a short one.
    #[inline]
    pub fn is_simply_fast(&mut self, extents: &[Extent]) -> bool {
        let guess = self.guess;
        let (true, &[low @ 0..LIMIT, high @ -1..LIMIT, 1, ..]) = (self.is_simple, &self.slots[guess.values..]) else {
            return false;
        };
        guess.accesses.iter().all(|access| {
            let (Number::Literal(offset), Some(present)) =
                (access.subscripts[0].offset, &extents[access.array].present)
            else {
                return false;
            };
            if guess.arrays[access.array].style != Style::Free {
                self.slots[guess.verdict_slot(access.array)] = verdict::FORMULAS;
            }
            let is_inside =
                |counter: i64| usize::try_from(counter + offset).is_ok_and(|index| present.contains(&index));
            is_inside(low) && is_inside(high)
        })
    }

    /// Whether the fast version may run, which takes each formula for the index and checks no bounds that it covers.
    #[inline]
    pub fn is_fast(&self, extents: &[Extent]) -> bool {
        let guess = self.guess;
        let holds = |access: usize| {
            let (array, basis) = (guess.accesses[access].array, guess.accesses[access].basis);
            let (style, Extent { present, is_number }) = (guess.arrays[array].style, &extents[array]);
            let by_fit = present.is_none() && guess.arrays[array].inspected;
            if style == Style::Loose {
                return *is_number;
            }
            let expected = if by_fit { verdict::FITS } else { verdict::FORMULAS };
            if style != Style::Free && self.slots[guess.verdict_slot(array)] != expected {
                return false;
            }
            let is_fitted = (by_fit || basis == Basis::Opaque) && guess.can_fit(access);
            if !is_fitted && (present.is_none() || matches!(basis, Basis::Within | Basis::Opaque)) {
                return true;
            }
            let Some(reach) = self.reach(access, by_fit) else { return false };
            let is_plain =
                |fit: Fit| fit.width > 0 && (!guess.is_innermost(access) || fit.strides[reach.depth - 1] == 1);
            if is_fitted && !self.fit(access).is_some_and(is_plain) {
                return false;
            }
            let (low, high) = reach.hull();
            let is_inside =
                |it: &Range<usize>| low >= 0 && it.start as u64 <= low as u64 && (high as u64) < it.end as u64;
            basis != Basis::Exact || reach.is_empty() || present.as_ref().is_none_or(is_inside)
        };
        let is_known = |id: usize| match guess.loops[id].bounds {
            Bounds::Nest(_) => true,
            // The kernel counts until it meets the end.
            Bounds::All { low, high } => {
                self.counter(id).is_some() && self.number(low).map(|low| low - 1) <= self.number(high)
            }
            _ => self.counter(id).is_some(),
        };
        (0..guess.accesses.len()).all(holds) && (0..guess.loops.len()).all(is_known)
    }

    /// How many iterations of the gang loops own elements of an array, if all its accesses agree on their numbers.
    pub fn owners(&self, array: usize) -> Option<usize> {
        let mut accesses = self.accesses(array).filter(|&access| self.guess.is_contested(access));
        let first = self.loops(accesses.clone().next()?, true)?;
        accesses.try_for_each(|access| first.gang_levels(&self.loops(access, true)?, self.guess).map(drop))?;
        let (levels, count) = first.gang_levels(&first, self.guess)?;
        levels[..count].iter().map(|(level, _)| first.counters[*level]).try_fold(1usize, |all, counter| {
            (!matches!(self.guess.loops[counter.id].bounds, Bounds::Uncounted)).then_some(())?;
            all.checked_mul(usize::try_from(counter.last + 1).ok()?)
        })
    }

    /// How often the loops around an array's accesses repeat at most, as far as they are counted.
    pub fn repeats(&self, array: usize) -> usize {
        let count = |reach: Reach| {
            let counts = reach.counters[..reach.depth].iter().map(|counter| (counter.last + 1) as usize);
            counts.fold(1, usize::saturating_mul)
        };
        self.accesses(array).filter_map(|access| self.loops(access, false)).map(count).max().unwrap_or(0)
    }

    /// The number of the iteration with these counters, among the [`owners`](Self::owners).
    #[inline]
    pub fn owner(&self, access: usize, counters: &[i64; DEPTH]) -> Option<usize> {
        let (mut within, mut owner, mut unit) = (self.guess.accesses[access].within, 0, 1);
        for level in (0..self.guess.depth(within)).rev() {
            let id = within?;
            if matches!(self.guess.loops[id].role, Role::Gangs { .. }) {
                let Counter { low, gap, last, .. } = self.counter(id)?;
                let step = counters.get(level)?.checked_sub(low).map(|it| if gap == 1 { it } else { it / gap })?;
                (0..=last).contains(&step).then_some(())?;
                (owner, unit) = (owner + unit * step as usize, unit * (last as usize + 1));
            }
            within = self.guess.loops[id].parent;
        }
        Some(owner)
    }

    /// Lends the elements of an array as a table says.
    ///
    /// # Safety
    /// The table's words can be read wherever the kernel runs, until it has ended. Its hulls do not overlap.
    pub unsafe fn follow(&mut self, array: usize, table: Table) {
        assert!(self.guess.arrays[array].inspected && self.owners(array).is_some());
        self.decide(array, if table.has_hulls { verdict::HULLS } else { verdict::OWNERS });
        let slots = [table.words.expose_provenance(), table.len, table.pitches[0], table.pitches[1]];
        let start = self.guess.verdict_slot(array) + 1;
        self.slots[start..].iter_mut().zip(slots).for_each(|(slot, value)| *slot = value as i64);
    }

    /// Lends every element to every iteration.
    ///
    /// # Safety
    /// One thread runs all iterations, one after another, in the general version.
    #[inline]
    pub unsafe fn run_alone(&mut self) {
        for array in 0..self.guess.arrays.len() {
            if self.guess.arrays[array].style != Style::Free {
                self.decide(array, verdict::ALONE);
            }
        }
    }
}

#[inline]
fn small(value: i64) -> Option<i64> {
    (-LIMIT..=LIMIT).contains(&value).then_some(value)
}

#[inline]
fn product(one: i64, other: i64) -> Option<i64> {
    small(one.checked_mul(other)?)
}
