//! Whether two formulas can give the same index in iterations that run at the same time.
//!
//! The difference of the two is a sum of terms with bounded factors. Taking the coarsest term first leaves it few
//! values, as with the digits of a number.

use super::guess::{DEPTH, Guess, Role, SUBSCRIPTS};

/// The values of a counter: `low + gap * step` for each step up to `last`.
#[derive(Clone, Copy)]
pub(super) struct Counter {
    pub id: usize,
    pub low: i64,
    pub gap: i64,
    pub last: i64,
}

/// The indices from `low` to `high`, moved on by `strides` for each step of the counters.
#[derive(Clone, Copy)]
pub(super) struct Formula {
    pub strides: [i64; DEPTH],
    pub low: i64,
    pub high: i64,
}

/// An access with the values of a launch. No formula reaches past [`LIMIT`], so sums of two do not overflow.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    pub counters: [Counter; DEPTH],
    pub depth: usize,
    pub formulas: [Formula; SUBSCRIPTS],
    pub count: usize,
}

pub(super) const LIMIT: i64 = 1 << 58;

/// How often one question may branch. The answer is "maybe" after that.
const FUEL: u32 = 64;

/// `factor` times any integer from `low` to `high`.
#[derive(Clone, Copy)]
struct Term {
    factor: i64,
    low: i64,
    high: i64,
}

/// The terms, coarsest first, and what is added to them.
struct Sum {
    terms: [Term; 2 * DEPTH],
    count: usize,
    low: i64,
    high: i64,
}

impl Sum {
    #[inline]
    fn add(&mut self, factor: i64, low: i64, high: i64) {
        let Term { factor, low, high } =
            if factor < 0 { Term { factor: -factor, low: -high, high: -low } } else { Term { factor, low, high } };
        if factor <= 1 || low == high {
            (self.low, self.high) = (self.low + factor * low, self.high + factor * high);
            return;
        }
        let mut at = 0;
        while at < self.count && self.terms[at].factor > factor {
            at += 1;
        }
        if at < self.count && self.terms[at].factor == factor {
            self.terms[at] = Term { factor, low: self.terms[at].low + low, high: self.terms[at].high + high };
            return;
        }
        let mut term = Term { factor, low, high };
        self.count += 1;
        while at < self.count {
            term = core::mem::replace(&mut self.terms[at], term);
            at += 1;
        }
    }

    /// A search without recursion, since a GPU runs it too. Each level holds the factors that are still to be tried.
    #[inline]
    fn may_be_zero(&self) -> bool {
        let terms = &self.terms[..self.count];
        let divisor = terms.iter().fold(0, |all, term| greatest_divisor(all, term.factor));
        if divisor > 1 && self.high.div_euclid(divisor) * divisor < self.low {
            return false;
        }
        let (mut left, mut level, mut taken, mut fuel) = ([(0, 0); 2 * DEPTH], 0, 0, FUEL);
        loop {
            let Some(term) = terms.get(level) else {
                return !terms.is_empty() || (self.low <= 0 && 0 <= self.high);
            };
            let finer = |end: fn(&Term) -> i64| terms[level + 1..].iter().map(|it| it.factor * end(it)).sum::<i64>();
            let (low, high) = (taken + self.low + finer(|it| it.low), taken + self.high + finer(|it| it.high));
            let first = (-high + term.factor - 1).div_euclid(term.factor).max(term.low);
            left[level] = (first, (-low).div_euclid(term.factor).min(term.high));
            while left[level].0 > left[level].1 {
                let Some(coarser) = level.checked_sub(1) else { return false };
                level = coarser;
                taken -= terms[level].factor * left[level].0;
                left[level].0 += 1;
            }
            if fuel == 0 {
                return true;
            }
            (taken, fuel) = (taken + terms[level].factor * left[level].0, fuel - 1);
            level += 1;
        }
    }
}

#[inline]
fn greatest_divisor(mut one: i64, mut other: i64) -> i64 {
    while other != 0 {
        (one, other) = (other, one % other);
    }
    one
}

/// Two iterations. The counters at the levels of each pair are equal, but those of the last pair differ.
struct Pairs {
    levels: [(usize, usize); DEPTH],
    count: usize,
}

impl Reach {
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.counters[..self.depth].iter().any(|counter| counter.last < 0)
            || self.formulas[..self.count].iter().any(|formula| formula.high < formula.low)
    }

    /// The least and the greatest first index.
    #[inline]
    pub fn hull(&self) -> (i64, i64) {
        let Formula { strides, low, high } = self.formulas[0];
        let ends = self.counters[..self.depth].iter().zip(strides).map(|(counter, stride)| counter.last * stride);
        ends.fold((low, high), |(low, high), end| (low + end.min(0), high + end.max(0)))
    }

    #[inline]
    fn may_meet(&self, other: &Self, pairs: &Pairs) -> bool {
        let may_agree = |position: usize, sign: i64| {
            let (own, others) = (&self.formulas[position], &other.formulas[position]);
            let mut sum = Sum {
                terms: [Term { factor: 0, low: 0, high: 0 }; 2 * DEPTH],
                count: 0,
                low: own.low - others.high,
                high: own.high - others.low,
            };
            let (mut strides, mut other_strides) = (own.strides, others.strides);
            for (number, &(level, other_level)) in pairs.levels[..pairs.count].iter().enumerate() {
                let (stride, other_stride, last) =
                    (strides[level], other_strides[other_level], self.counters[level].last);
                if number + 1 < pairs.count {
                    sum.add(stride - other_stride, 0, last);
                } else if stride == other_stride {
                    sum.add(sign * stride, 1, last.max(1));
                } else {
                    continue;
                }
                (strides[level], other_strides[other_level]) = (0, 0);
            }
            (0..self.depth).for_each(|level| sum.add(strides[level], 0, self.counters[level].last));
            (0..other.depth).for_each(|level| sum.add(-other_strides[level], 0, other.counters[level].last));
            sum.may_be_zero()
        };
        [1, -1].into_iter().any(|sign| (0..self.count.min(other.count)).all(|position| may_agree(position, sign)))
    }

    /// The next level from `level` on that gangs divide, with its dimension and class.
    #[inline]
    fn gangs_from(&self, guess: &Guess, level: usize) -> Option<(usize, (u32, usize))> {
        (level..self.depth).find_map(|level| match guess.loops[self.counters[level].id].role {
            Role::Gangs { dimension, class } => Some((level, (dimension, class))),
            _ => None,
        })
    }

    /// The levels of the gang loops around both, if equal counters in those mean the same gang.
    #[inline]
    pub fn gang_levels(&self, other: &Self, guess: &Guess) -> Option<([(usize, usize); DEPTH], usize)> {
        let (mut levels, mut count, mut next, mut dimensions) = ([(0, 0); DEPTH], 0, (0, 0), 0);
        loop {
            match (self.gangs_from(guess, next.0), other.gangs_from(guess, next.1)) {
                (None, None) => return (guess.dimensions & !dimensions == 0).then_some((levels, count)),
                (Some((level, class)), Some((other_level, other_class))) if class == other_class => {
                    let (own, others) = (self.counters[level], other.counters[other_level]);
                    let has_origin = |id: usize| (0..DEPTH).any(|outer| !guess.origin(id, outer).is_zero());
                    let is_alike = (own.low, own.gap, own.last) == (others.low, others.gap, others.last);
                    (is_alike && !has_origin(own.id) && !has_origin(others.id)).then_some(())?;
                    (levels[count], next) = ((level, other_level), (level + 1, other_level + 1));
                    (count, dimensions) = (count + 1, dimensions | 1 << class.0);
                }
                _ => return None,
            }
        }
    }

    /// Whether no two iterations that may run at once reach one element by these two accesses.
    #[inline]
    pub fn is_apart(&self, other: &Self, guess: &Guess) -> bool {
        if self.is_empty() || other.is_empty() {
            return true;
        }
        // A loop of one iteration has no two that differ, unless its counter says nothing.
        let differ = |levels: [(usize, usize); DEPTH], count: usize| {
            let counter = self.counters[levels[count - 1].0];
            let is_single = counter.last == 0 && !matches!(guess.loops[counter.id].bounds, super::Bounds::Uncounted);
            is_single || !self.may_meet(other, &Pairs { levels, count })
        };
        let among_gangs = match self.gang_levels(other, guess) {
            Some((levels, count)) => (1..=count).all(|count| differ(levels, count)),
            None => !self.may_meet(other, &Pairs { levels: [(0, 0); DEPTH], count: 0 }),
        };
        let common = (0..self.depth.min(other.depth)).take_while(|&at| self.counters[at].id == other.counters[at].id);
        let mut lanes = common.filter(|&level| matches!(guess.loops[self.counters[level].id].role, Role::Lanes));
        among_gangs && lanes.all(|level| differ(core::array::from_fn(|level| (level, level)), level + 1))
    }
}
