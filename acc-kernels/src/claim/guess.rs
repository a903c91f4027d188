//! What the macro believes of a body's loops and indices, as constant data.

pub use crate::integer::UNKNOWN;

/// How many counters a formula can have.
pub const DEPTH: usize = 6;
/// How many subscripts can tell iterations apart, as the two of `a[i][j]` do.
pub(super) const SUBSCRIPTS: usize = 3;

#[derive(Clone, Copy, Debug)]
pub enum Number {
    Literal(i64),
    /// One of the values that the launch is given.
    Value(usize),
}

/// What runs different iterations of a loop at the same time.
#[derive(Clone, Copy, Debug)]
pub enum Role {
    Sequential,
    /// The workers or lanes of a gang.
    Lanes,
    /// The gangs of one dimension. Loops of one class give each gang the same counters.
    Gangs {
        dimension: u32,
        class: usize,
    },
}

/// The values of a loop's counter.
#[derive(Clone, Copy, Debug)]
pub enum Bounds {
    /// The loop has no counter, or nothing is known of it.
    Uncounted,
    /// Those of a loop of the nest that the launch was given.
    Nest(usize),
    /// `low`, `low + gap` and so on up to `high`, beyond the sum of the outer counters times `origin`.
    Among { low: Number, high: Number, gap: Number, origin: &'static [Number] },
    /// All from `low` to `high`, in that order.
    All { low: Number, high: Number },
}

#[derive(Clone, Copy, Debug)]
pub struct Loop {
    pub parent: Option<usize>,
    pub role: Role,
    pub bounds: Bounds,
}

/// The `width` indices from `offset` plus the sum of the counters, outermost first, times `strides`.
#[derive(Clone, Copy, Debug)]
pub struct Subscript {
    pub strides: &'static [Number],
    pub offset: Number,
    pub width: Number,
}

/// What the subscripts of an access say of its index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Basis {
    /// They are the index, which is in bounds for all values of the counters.
    Exact,
    /// They are the index, but a condition may be what keeps it in bounds.
    Guarded,
    /// The index is among them.
    Within,
    /// Nothing.
    Opaque,
}

#[derive(Clone, Copy, Debug)]
pub struct Access {
    pub array: usize,
    /// The innermost loop around it.
    pub within: Option<usize>,
    pub writes: bool,
    /// The field of the element that it uses, numbered from 1, or 0 for all of them.
    pub field: usize,
    pub basis: Basis,
    pub subscripts: &'static [Subscript],
}

/// How iterations share an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// Ownership is no concern: nothing writes it, or one thread has it, or all accesses are atomic.
    Free,
    /// Each iteration borrows elements of its own.
    Lent,
    /// Elements are only loaded and stored, so numbers can do without an owner.
    Copied,
    /// The same, and no formula is expected to show an owner.
    Loose,
}

#[derive(Clone, Copy, Debug)]
pub struct Array {
    /// The number that the variable's view has.
    pub variable: usize,
    pub style: Style,
    /// An inspector may be run, so there is room for what it finds.
    pub inspected: bool,
}

#[derive(Debug)]
pub struct Guess {
    /// How many loops the launch's nest has, and how many other values it is given.
    pub nest: usize,
    pub values: usize,
    /// The dimensions in which there may be several gangs, as bits.
    pub dimensions: u32,
    pub loops: &'static [Loop],
    pub arrays: &'static [Array],
    pub accesses: &'static [Access],
}

/// Makes a guess a constant of the code that uses it.
pub trait Guessed: 'static {
    const GUESS: &'static Guess;
}

impl Number {
    pub(super) const ZERO: Self = Self::Literal(0);

    #[inline]
    pub(super) const fn among(numbers: &[Self], position: usize) -> Self {
        if position < numbers.len() { numbers[position] } else { Self::ZERO }
    }

    #[inline]
    pub(super) const fn is_zero(self) -> bool {
        matches!(self, Self::Literal(0))
    }
}

/// The slots of a table: its address, its length, and the pitches of the second and third subscript.
pub(super) const TABLE_SLOTS: usize = 4;

/// The slots of a launch are the given values, then the nest's bounds, then the findings on each array and access.
impl Guess {
    #[inline]
    pub const fn slots(&self) -> usize {
        self.fit_slot(self.accesses.len())
    }

    #[inline]
    pub(super) const fn verdict_slot(&self, array: usize) -> usize {
        let (mut slot, mut earlier) = (self.values + 3 * self.nest, 0);
        while earlier < array {
            let Array { style, inspected, .. } = self.arrays[earlier];
            slot += if matches!(style, Style::Free) { 0 } else { 1 + if inspected { TABLE_SLOTS } else { 0 } };
            earlier += 1;
        }
        slot
    }

    /// Where an inspector's formula starts: the offset, the width, and a stride for each counter.
    #[inline]
    pub(super) const fn fit_slot(&self, access: usize) -> usize {
        let (mut slot, mut earlier) = (self.verdict_slot(self.arrays.len()), 0);
        while earlier < access {
            slot += if self.can_fit(earlier) { 2 + self.depth(self.accesses[earlier].within) } else { 0 };
            earlier += 1;
        }
        slot
    }

    #[inline]
    pub const fn can_fit(&self, access: usize) -> bool {
        let Access { array, within, .. } = self.accesses[access];
        self.arrays[array].inspected && self.is_contested(access) && self.depth(within) <= DEPTH
    }

    /// The number of loops down to this one.
    #[inline]
    pub const fn depth(&self, mut within: Option<usize>) -> usize {
        let mut depth = 0;
        while let Some(id) = within {
            within = self.loops[id].parent;
            assert!(!matches!(within, Some(parent) if parent >= id), "a loop follows those around it");
            depth += 1;
        }
        depth
    }

    /// The least and greatest counter of a loop, and the gap between two.
    #[inline]
    pub(super) const fn bounds(&self, id: usize) -> [Number; 3] {
        match self.loops[id].bounds {
            Bounds::Uncounted => [Number::ZERO, Number::ZERO, Number::Literal(1)],
            Bounds::Nest(level) => {
                assert!(level < self.nest);
                let slot = self.values + 3 * level;
                [Number::Value(slot), Number::Value(slot + 1), Number::Value(slot + 2)]
            }
            Bounds::Among { low, high, gap, .. } => [self.given(low), self.given(high), self.given(gap)],
            Bounds::All { low, high } => [self.given(low), self.given(high), Number::Literal(1)],
        }
    }

    #[inline]
    pub(super) const fn origin(&self, id: usize, level: usize) -> Number {
        match self.loops[id].bounds {
            Bounds::Among { origin, .. } if level + 1 < self.depth(Some(id)) => {
                self.given(Number::among(origin, level))
            }
            _ => Number::ZERO,
        }
    }

    /// A number of the guess cannot name a slot that changes while it is checked.
    #[inline]
    pub(super) const fn given(&self, number: Number) -> Number {
        match number {
            Number::Value(slot) if slot >= self.values => Number::Literal(UNKNOWN),
            _ => number,
        }
    }

    /// The stride of a subscript for the counter at one level.
    #[inline]
    pub(super) const fn stride(&self, access: usize, position: usize, level: usize) -> Number {
        let Access { within, subscripts, .. } = self.accesses[access];
        if position < subscripts.len() && level < self.depth(within) {
            self.given(Number::among(subscripts[position].strides, level))
        } else {
            Number::ZERO
        }
    }

    /// The offset and the width of a subscript.
    #[inline]
    pub(super) const fn span(&self, access: usize, position: usize) -> [Number; 2] {
        let subscripts = self.accesses[access].subscripts;
        if position < subscripts.len() {
            [self.given(subscripts[position].offset), self.given(subscripts[position].width)]
        } else {
            [Number::ZERO; 2]
        }
    }

    /// Whether two accesses must not reach the same element in different iterations.
    #[inline]
    pub(super) const fn clash(&self, one: usize, other: usize) -> bool {
        let (one, other) = (&self.accesses[one], &self.accesses[other]);
        one.array == other.array
            && !matches!(self.arrays[one.array].style, Style::Free)
            && (one.writes || other.writes)
            && (one.field == other.field || one.field == 0 || other.field == 0)
    }

    /// Whether an access needs an owner.
    #[inline]
    pub const fn is_contested(&self, access: usize) -> bool {
        let mut other = 0;
        while other < self.accesses.len() && !self.clash(access, other) {
            other += 1;
        }
        other < self.accesses.len()
    }

    /// Whether no loop is inside the one around an access. The fast version takes a fitted stride for 1 there.
    #[inline]
    pub const fn is_innermost(&self, access: usize) -> bool {
        let Some(id) = self.accesses[access].within else { return false };
        let mut other = 0;
        while other < self.loops.len() && !matches!(self.loops[other].parent, Some(parent) if parent == id) {
            other += 1;
        }
        other == self.loops.len()
    }

    /// Whether the fast version runs only if the formulas of an access have been checked.
    #[inline]
    pub(super) const fn is_fixed(&self, access: usize) -> bool {
        !matches!(self.arrays[self.accesses[access].array].style, Style::Loose)
    }

    /// Whether the fast version takes the subscripts for the index.
    #[inline]
    pub(super) const fn is_replaced(&self, access: usize) -> bool {
        let (Access { basis, subscripts, .. }, mut position) = (self.accesses[access], 0);
        while position < subscripts.len() && matches!(subscripts[position].width, Number::Literal(1)) {
            position += 1;
        }
        position == subscripts.len() && matches!(basis, Basis::Exact | Basis::Guarded) && self.is_fixed(access)
    }

    #[inline]
    pub(super) const fn has_inspector(&self) -> bool {
        let mut array = 0;
        while array < self.arrays.len() && !self.arrays[array].inspected {
            array += 1;
        }
        array < self.arrays.len()
    }

    #[inline]
    pub(super) const fn is_all_plain(&self) -> bool {
        let mut array = 0;
        while array < self.arrays.len() && self.is_plain(array) && !matches!(self.arrays[array].style, Style::Free) {
            array += 1;
        }
        array == self.arrays.len()
    }

    /// Whether no variable is lent as two arrays, which nothing would check against each other.
    #[inline]
    pub(super) const fn has_one_owner_each(&self) -> bool {
        let (count, mut pair) = (self.arrays.len(), 0);
        while pair < count * count {
            let (one, other) = (&self.arrays[pair / count], &self.arrays[pair % count]);
            let is_lent = !matches!(one.style, Style::Free) && !matches!(other.style, Style::Free);
            if pair / count != pair % count && is_lent && one.variable == other.variable {
                return false;
            }
            pair += 1;
        }
        true
    }

    /// Whether there is one loop, and every access is a plain one in it with a literal offset.
    #[inline]
    pub(super) const fn is_simple(&self) -> bool {
        let mut access = 0;
        while access < self.accesses.len() {
            let Access { array, within: Some(0), basis: Basis::Exact, subscripts: [subscript], .. } =
                self.accesses[access]
            else {
                return false;
            };
            let Subscript {
                strides: [Number::Literal(1)],
                offset: Number::Literal(-99..99),
                width: Number::Literal(1),
            } = subscript
            else {
                return false;
            };
            if !(matches!(self.arrays[array].style, Style::Free) || (self.is_plain(array) && self.is_fixed(access))) {
                return false;
            }
            access += 1;
        }
        matches!(self.loops, [Loop { parent: None, bounds: Bounds::Nest(0), .. }]) && self.nest > 0
    }

    /// Whether the iterations of an array's accesses differ plainly: there is one, `a[i + c]`, in one loop.
    #[inline]
    pub(super) const fn is_plain(&self, array: usize) -> bool {
        let (mut access, mut found) = (0, false);
        while access < self.accesses.len() {
            let Access { within, basis, .. } = self.accesses[access];
            if self.accesses[access].array == array {
                let Some(id) = within else { return false };
                let is_divided = match self.loops[id].role {
                    Role::Gangs { dimension, .. } => self.dimensions == 1 << dimension,
                    Role::Lanes | Role::Sequential => self.dimensions == 0,
                };
                let is_counter = matches!(self.stride(access, 0, 0), Number::Literal(1))
                    && matches!(self.span(access, 0)[1], Number::Literal(1))
                    && !matches!(self.loops[id].bounds, Bounds::Uncounted)
                    && !matches!(basis, Basis::Opaque);
                if found || !is_divided || !is_counter || self.loops[id].parent.is_some() {
                    return false;
                }
                found = true;
            }
            access += 1;
        }
        found
    }
}
