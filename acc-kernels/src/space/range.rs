//! Loops over ranges of integers. The distance between the bounds need not fit their type.

use super::{Countable, Space, too_many};
use crate::argument::Argument;
use crate::integer::{Integer, Run, UNKNOWN};
use crate::interval::Interval;
use core::ops::{Range, RangeFrom, RangeInclusive};

/// Consecutive integers. The direction is part of the type, so that the step is a constant.
#[derive(Clone, Copy, Debug)]
pub struct Count<T, const DOWN: bool = false> {
    low: T,
    high: T,
    empty: bool,
}

/// Integers a fixed step apart.
#[derive(Clone, Copy, Debug)]
pub struct Stride<T> {
    first: T,
    step: usize,
    down: bool,
    count: usize,
}

impl<T: Integer> Countable for Range<T> {
    type Space = Count<T>;

    #[inline(always)]
    fn into_space(self) -> Count<T> {
        Count { low: self.start, high: self.end.minus(T::from_count(1)), empty: self.is_empty() }
    }
}

impl<T: Integer> Countable for RangeInclusive<T> {
    type Space = Count<T>;

    #[inline(always)]
    fn into_space(self) -> Count<T> {
        Count { low: *self.start(), high: *self.end(), empty: self.is_empty() }
    }
}

/// For `zip(1..)`. It stops one short of the type's end, where the serial loop overflows.
impl<T: Integer> Countable for RangeFrom<T> {
    type Space = Count<T>;

    #[inline(always)]
    fn into_space(self) -> Count<T> {
        let count = self.start.steps_to(T::MAX, 1).unwrap_or(usize::MAX);
        (self.start..self.start.plus(T::from_count(count))).into_space()
    }
}

impl<T: Integer> Count<T, false> {
    #[inline(always)]
    pub fn rev(self) -> Count<T, true> {
        Count { low: self.low, high: self.high, empty: self.empty }
    }
}

impl<T: Integer> Count<T, true> {
    #[inline(always)]
    pub fn rev(self) -> Count<T, false> {
        Count { low: self.low, high: self.high, empty: self.empty }
    }
}

impl<T: Integer, const DOWN: bool> Count<T, DOWN> {
    #[inline(always)]
    #[track_caller]
    pub fn step_by(self, step: usize) -> Stride<T> {
        assert!(step != 0, "the step of a loop must not be zero");
        Stride { first: if DOWN { self.high } else { self.low }, step, down: DOWN, count: self.steps(step) }
    }

    #[inline(always)]
    #[track_caller]
    fn steps(&self, step: usize) -> usize {
        match self.low.steps_to(self.high, step) {
            _ if self.empty => 0,
            Some(steps) if steps < usize::MAX => steps.wrapping_add(1),
            _ => too_many(),
        }
    }

    #[inline(always)]
    pub fn values(&self) -> Interval {
        Interval::between(self.low, self.high.max(self.low)).unreached_if(self.empty)
    }

    #[inline(always)]
    pub fn run(&self) -> Run {
        run(self.low, self.high, 1, self.empty)
    }
}

impl<T: Integer> Stride<T> {
    #[inline(always)]
    fn at(&self, index: usize) -> T {
        let distance = T::from_count(index).times(T::from_count(self.step));
        if self.down { self.first.minus(distance) } else { self.first.plus(distance) }
    }

    #[inline(always)]
    pub fn rev(self) -> Self {
        Self { first: self.at(self.count.saturating_sub(1)), down: !self.down, ..self }
    }

    #[inline(always)]
    #[track_caller]
    pub fn step_by(self, step: usize) -> Self {
        assert!(step != 0, "the step of a loop must not be zero");
        let count = self.count.div_ceil(step);
        match self.step.checked_mul(step) {
            Some(step) => Self { step, count, ..self },
            None if count <= 1 => Self { count, ..self },
            None => too_many(),
        }
    }

    #[inline(always)]
    pub fn values(&self) -> Interval {
        let last = self.at(self.count.saturating_sub(1));
        Interval::between(self.first.min(last), self.first.max(last)).unreached_if(self.count == 0)
    }

    #[inline(always)]
    pub fn run(&self) -> Run {
        let last = self.at(self.count.saturating_sub(1));
        run(self.first.min(last), self.first.max(last), self.step, self.count == 0)
    }
}

/// Counters that do not fit an `i64` are unknown.
#[inline(always)]
fn run<T: Integer>(low: T, high: T, step: usize, is_empty: bool) -> Run {
    match [low.saturate(), high.saturate(), step.saturate()] {
        _ if is_empty => [0, -1, 1],
        [_, i64::MAX, step] => [UNKNOWN, UNKNOWN, step],
        run => run,
    }
}

impl<T: Integer, const DOWN: bool> Argument for Count<T, DOWN> {}
impl<T: Integer> Argument for Stride<T> {}

// SAFETY: the items borrow nothing.
unsafe impl<T: Integer, const DOWN: bool> Space for Count<T, DOWN> {
    type Item = T;

    #[inline(always)]
    #[track_caller]
    fn count(&self) -> usize {
        self.steps(1)
    }

    #[inline(always)]
    unsafe fn get(&self, index: usize) -> T {
        if DOWN { self.high.minus(T::from_count(index)) } else { self.low.plus(T::from_count(index)) }
    }
}

// SAFETY: the items borrow nothing.
unsafe impl<T: Integer> Space for Stride<T> {
    type Item = T;

    #[inline(always)]
    fn count(&self) -> usize {
        self.count
    }

    #[inline(always)]
    unsafe fn get(&self, index: usize) -> T {
        self.at(index)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn same<S: Space<Item: PartialEq>>(space: S, serial: impl Iterator<Item = S::Item>) -> bool {
        // SAFETY: the indices are below the count.
        (0..space.count()).map(|index| unsafe { space.get(index) }).eq(serial)
    }

    #[test]
    fn every_range_of_i8_matches_its_iterator() {
        for (a, b) in (i8::MIN..=i8::MAX).step_by(5).flat_map(|a| (i8::MIN..=i8::MAX).step_by(3).map(move |b| (a, b))) {
            assert!(same((a..b).into_space(), a..b));
            assert!(same((a..=b).into_space().rev(), (a..=b).rev()));
            for step in [1, 2, 7, 200, 300, usize::MAX] {
                assert!(same((a..=b).into_space().rev().step_by(step), (a..=b).rev().step_by(step)));
                assert!(same((a..b).into_space().step_by(step).rev(), (a..b).step_by(step).rev()));
            }
        }
    }

    #[test]
    fn a_step_can_make_the_widest_range_countable() {
        assert!(same((0..=u64::MAX).into_space().step_by(usize::MAX), (0..=u64::MAX).step_by(usize::MAX)));
    }

    #[test]
    #[should_panic(expected = "more iterations than a `usize` can count")]
    fn a_count_that_overflows_is_refused() {
        (0..=u64::MAX).into_space().count();
    }
}
