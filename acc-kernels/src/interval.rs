//! The values that an integer expression can take, from which a launch gets the numbers of its guess.
//!
//! A mistake here makes the guess wrong, which `claim` is there to survive.
//!
//! Sums and products are those of the mathematical integers. The machine's agree with them modulo a power of two,
//! so they are equal wherever the result fits its type. That is checked where it matters: before a cast, a division
//! or a comparison, and for the index as a whole.

use crate::integer::{Integer, UNKNOWN};

/// The least and greatest value of an expression.
#[derive(Clone, Copy, Debug)]
pub struct Interval {
    low: i64,
    high: i64,
    /// The range of the expression's type, unless only literals have been seen.
    limits: Option<(i64, i64)>,
    /// False once anything overflowed or was not a primitive integer.
    known: bool,
    /// The expression stands in a loop that never runs.
    unreached: bool,
}

/// What fits whichever type a literal turns out to have.
const ANY_TYPE: (i64, i64) = (0, i8::MAX as i64);

impl Interval {
    pub const UNKNOWN: Self = Self { low: 0, high: 0, limits: None, known: false, unreached: false };

    #[inline(always)]
    pub const fn literal(value: i64) -> Self {
        Self { low: value, high: value, limits: None, known: true, unreached: false }
    }

    #[inline(always)]
    pub fn of<T: Integer>(value: T) -> Self {
        Self::between(value, value)
    }

    #[inline]
    pub fn between<T: Integer>(low: T, high: T) -> Self {
        let (low, high) = (low.saturate(), high.saturate());
        Self { low, high, known: low > i64::MIN && high < i64::MAX, ..Self::UNKNOWN }.typed::<T>()
    }

    /// The value, if its type is a primitive integer.
    #[inline]
    pub fn of_any<T: 'static>(value: &T) -> Self {
        crate::integer::if_integer!(|Same| Self::of(core::mem::transmute_copy::<T, Same>(value)));
        Self::UNKNOWN
    }

    /// Says which type the expression has.
    #[inline(always)]
    pub fn typed<T: Integer>(self) -> Self {
        Self { limits: Some((T::MIN.saturate(), T::MAX.saturate())), ..self }
    }

    #[inline(always)]
    pub(crate) fn unreached_if(self, empty: bool) -> Self {
        Self { unreached: self.unreached | empty, ..self }
    }

    #[inline(always)]
    fn join(self, other: Self, (low, a): (i64, bool), (high, b): (i64, bool)) -> Self {
        let known = self.known & other.known & !a & !b;
        Self { low, high, limits: self.limits.or(other.limits), known, unreached: self.unreached | other.unreached }
    }

    /// Demands that the machine's value is the mathematical one.
    #[inline(always)]
    fn exact(self, limits: Option<(i64, i64)>) -> Self {
        let (min, max) = self.limits.or(limits).unwrap_or(ANY_TYPE);
        Self { known: self.known & (min <= self.low) & (self.high <= max), ..self }
    }

    #[inline(always)]
    fn both_exact(self, other: Self) -> (Self, Self) {
        (self.exact(other.limits), other.exact(self.limits))
    }

    #[inline]
    pub fn plus(self, other: Self) -> Self {
        self.join(other, self.low.overflowing_add(other.low), self.high.overflowing_add(other.high))
    }

    #[inline]
    pub fn minus(self, other: Self) -> Self {
        self.join(other, self.low.overflowing_sub(other.high), self.high.overflowing_sub(other.low))
    }

    #[inline]
    pub fn times(self, other: Self) -> Self {
        let (a, w) = self.low.overflowing_mul(other.low);
        let (b, x) = self.low.overflowing_mul(other.high);
        let (c, y) = self.high.overflowing_mul(other.low);
        let (d, z) = self.high.overflowing_mul(other.high);
        self.join(other, (a.min(b).min(c.min(d)), w | x), (a.max(b).max(c.max(d)), y | z))
    }

    #[inline]
    pub fn over(self, other: Self) -> Self {
        let (a, b) = self.both_exact(other);
        let bad = (a.low < 0) | (b.low <= 0);
        a.join(b, (a.low / b.high.max(1), bad), (a.high / b.low.max(1), bad))
    }

    #[inline]
    pub fn modulo(self, other: Self) -> Self {
        let (a, b) = self.both_exact(other);
        let bad = (a.low < 0) | (b.low <= 0);
        if a.is_single() && b.is_single() {
            let rest = a.low % b.low.max(1);
            return a.join(b, (rest, bad), (rest, bad));
        }
        a.join(b, (0, bad), (a.high.min(b.high.wrapping_sub(1)), bad))
    }

    #[inline]
    pub fn least(self, other: Self) -> Self {
        let (a, b) = self.both_exact(other);
        a.join(b, (a.low.min(b.low), false), (a.high.min(b.high), false))
    }

    #[inline]
    pub fn greatest(self, other: Self) -> Self {
        let (a, b) = self.both_exact(other);
        a.join(b, (a.low.max(b.low), false), (a.high.max(b.high), false))
    }

    #[inline]
    pub fn cast<T: Integer>(self) -> Self {
        self.exact(None).typed::<T>()
    }

    /// The variable of a loop from `self` to `end`.
    #[inline]
    pub fn up_to(self, end: Self, inclusive: bool) -> Self {
        let (start, end) = self.both_exact(end);
        let (last, wrapped) = end.high.overflowing_sub(i64::from(!inclusive));
        let values = start.join(end, (start.low, false), (last.max(start.low), wrapped));
        values.unreached_if(values.known & (last < start.low))
    }

    /// The variable of a loop between literals, which fit its type or the program would not compile.
    #[inline]
    pub fn literals(start: i64, end: i64, inclusive: bool) -> Self {
        Self { limits: None, ..Self::literal(start).typed::<i64>().up_to(Self::literal(end), inclusive) }
    }

    /// The offsets within a run of `self` elements.
    #[inline]
    pub fn below(self) -> Self {
        Self { low: 0, high: self.high.max(1) - 1, ..self }
    }

    #[inline(always)]
    fn is_single(self) -> bool {
        self.low == self.high
    }

    /// Whether the expression is made of primitive integers and nothing overflowed.
    #[inline(always)]
    pub fn is_known(self) -> bool {
        self.known | self.unreached
    }

    /// The same values, unless another expression has lost bits on the way.
    #[inline]
    pub fn provided(self, other: Self) -> Self {
        Self { known: self.known & other.is_known(), ..self }
    }

    /// The least value, as a claim takes it.
    #[inline]
    pub fn low(self) -> i64 {
        if self.is_known() { self.low } else { UNKNOWN }
    }

    /// The greatest value, which is below the least if there is none.
    #[inline]
    pub fn high(self) -> i64 {
        if self.unreached { self.low.saturating_sub(1) } else { self.or_unknown(self.high) }
    }

    /// How many values there are.
    #[inline]
    pub fn width(self) -> i64 {
        if self.unreached { 0 } else { self.or_unknown(self.high.saturating_sub(self.low).saturating_add(1)) }
    }

    #[inline]
    fn or_unknown(self, value: i64) -> i64 {
        if self.known { value } else { UNKNOWN }
    }

    /// How many values there are, or 0 if that is not known.
    #[inline]
    pub fn count(self) -> usize {
        if self.known & !self.unreached { (self.high.abs_diff(self.low) as usize).saturating_add(1) } else { 0 }
    }
}

/// The `twin` of a value that the user wrote, with that value's type.
#[inline(always)]
pub fn twin<T>(_written: T, twin: T) -> T {
    twin
}

/// Refuses a counter whose operators could be the user's.
#[inline(always)]
pub fn is_counter<T>(_counter: &T)
where
    core::ops::Range<T>: Iterator,
{
}

/// A term of an index whose type the macro cannot see: `(&Leaf(&n)).interval()`.
pub struct Leaf<'a, T: ?Sized>(pub &'a T);

pub trait IntegerLeaf {
    fn interval(&self) -> Interval;
}

impl<T: Integer> IntegerLeaf for Leaf<'_, T> {
    #[inline(always)]
    fn interval(&self) -> Interval {
        Interval::of(*self.0)
    }
}

pub trait OtherLeaf {
    #[inline(always)]
    fn interval(&self) -> Interval {
        Interval::UNKNOWN
    }
}

impl<T: ?Sized> OtherLeaf for &Leaf<'_, T> {}
