//! What one access of one iteration may use, in the form in which a view checks it.

use super::guess::SUBSCRIPTS;

/// The elements that an index names: one for each subscript but the last, and `count` for that.
#[derive(Clone, Copy, Debug)]
pub struct Spot {
    pub starts: [usize; SUBSCRIPTS],
    pub depth: usize,
    pub count: usize,
}

impl Spot {
    pub const NOWHERE: Self = Self { starts: [0; SUBSCRIPTS], depth: 0, count: 0 };

    /// The part of this element that a further subscript names. Beyond the last that counts, it is all of it.
    #[inline(always)]
    pub fn then(mut self, start: usize, count: usize) -> Self {
        if self.depth < SUBSCRIPTS {
            (self.starts[self.depth], self.count, self.depth) = (start, count, self.depth + 1);
        }
        self
    }

    /// The same elements in an array whose rows have the lengths `pitches`. A pitch of 1 leaves its rows whole.
    #[inline(always)]
    pub fn flat(&self, pitches: [usize; SUBSCRIPTS - 1]) -> Option<core::ops::Range<usize>> {
        let (mut start, mut count) = (self.starts[0], if self.depth == 1 { self.count } else { 1 });
        for position in 1..SUBSCRIPTS {
            let pitch = pitches[position - 1];
            start = start.checked_mul(pitch)?;
            if position < self.depth && pitch > 1 && count == 1 {
                count = if position + 1 == self.depth { self.count } else { 1 };
                (self.starts[position].checked_add(count)? <= pitch).then_some(())?;
                start = start.checked_add(self.starts[position])?;
            } else {
                count = count.checked_mul(pitch)?;
            }
        }
        Some(start..start.checked_add(count)?)
    }
}

/// Marks an element that no iteration writes, in a table of owners.
pub const ONLY_READ: u32 = 1 << 31;

/// What an inspector saw. It has either the start and the end of each iteration's elements, as two `u64`, or for each
/// element the `u32` number of the one iteration that may write it.
#[derive(Clone, Copy, Debug)]
pub struct Table {
    pub has_hulls: bool,
    pub words: *const u64,
    /// The number of iterations, or of elements.
    pub len: usize,
    pub pitches: [usize; SUBSCRIPTS - 1],
}

impl Table {
    /// # Safety
    /// The words can be read.
    #[inline]
    unsafe fn admits(&self, owner: usize, spot: &Spot, writes: bool) -> bool {
        let Some(elements) = spot.flat(self.pitches) else { return false };
        if self.has_hulls {
            // SAFETY: the caller's promise; there are two words for each iteration.
            let hull = (owner < self.len).then(|| unsafe { *self.words.cast::<[u64; 2]>().add(owner) });
            return hull.is_some_and(|[start, end]| start <= elements.start as u64 && elements.end as u64 <= end);
        }
        elements.into_iter().all(|element| {
            // SAFETY: the caller's promise; there is a `u32` for each element.
            let found = if element < self.len { unsafe { *self.words.cast::<u32>().add(element) } } else { ONLY_READ };
            if found & ONLY_READ == 0 { found as usize == owner } else { !writes }
        })
    }
}

/// The elements that may be used. It is flat, so that LLVM keeps it in registers and drops what is constant.
#[derive(Clone, Copy, Debug)]
pub struct Rule {
    /// The start and the width for each of the first `depth` subscripts.
    pub(super) spans: [(usize, usize); SUBSCRIPTS],
    pub(super) depth: usize,
    /// The starts stand for the user's indices.
    pub(super) replaces: bool,
    /// The first of them is present.
    pub(super) is_present: bool,
    /// If not, only the table can admit anything.
    pub(super) holds: bool,
    /// Unless null, it is told whether an index that is replaced was another.
    pub(super) doubt: *const Doubt,
}

impl Rule {
    pub const NEVER: Self = Self {
        spans: [(0, 0); SUBSCRIPTS],
        depth: 0,
        replaces: false,
        is_present: false,
        holds: false,
        doubt: core::ptr::null(),
    };
    pub(super) const ANY: Self = Self { holds: true, ..Self::NEVER };

    /// The index to use in place of the user's, and whether it is known to be present.
    #[inline(always)]
    pub fn index(&self, position: usize, written: usize) -> (usize, bool) {
        if self.replaces && position < self.depth {
            // SAFETY: the promise of `Cursor::deferring`.
            if let Some(Doubt(differs)) = unsafe { self.doubt.as_ref() } {
                differs.set(differs.get() | written.wrapping_sub(self.spans[position].0));
            }
            (self.spans[position].0, position == 0 && self.is_present)
        } else {
            (written, false)
        }
    }

    #[inline(always)]
    fn admits(&self, spot: &Spot) -> bool {
        let fits = |position: usize| {
            let ((start, width), count) =
                (self.spans[position], if position + 1 == spot.depth { spot.count } else { 1 });
            position >= self.depth || (count <= width && spot.starts[position].wrapping_sub(start) <= width - count)
        };
        (self.holds && spot.depth >= self.depth && fits(0) && fits(1) && fits(2)) || spot.count == 0
    }
}

/// Notes whether an index has not been what an inspector found. A branch at each access would panic sooner, but
/// keeps LLVM from vectorising an index that is computed in 32 bits.
#[derive(Default)]
pub struct Doubt(core::cell::Cell<usize>);

impl Doubt {
    #[inline(always)]
    #[track_caller]
    pub fn settle(&self) {
        assert!(
            self.0.get() == 0,
            "an index of this loop is not the one that was checked before it; an index must give the same value each time"
        );
    }
}

/// Comes with an index. Only a cursor makes one that lends anything.
#[derive(Clone, Copy, Debug)]
pub struct Permit {
    pub(super) variable: usize,
    pub(super) writes: bool,
    /// It is for one field of the elements.
    pub(super) is_field: bool,
    /// All accesses to the array are atomic, if its elements are numbers.
    pub(super) relaxes: bool,
    /// For an array, and for the vector behind a type of the user's.
    pub(super) direct: Rule,
    pub(super) behind: Rule,
    /// With the number of the iteration.
    pub(super) table: Option<(Table, usize)>,
}

impl Permit {
    pub const NONE: Self = Self {
        variable: usize::MAX,
        writes: false,
        is_field: false,
        relaxes: true,
        direct: Rule::NEVER,
        behind: Rule::NEVER,
        table: None,
    };

    /// The rule for the view of this variable.
    #[inline(always)]
    pub fn rule(&self, variable: usize, is_behind: bool) -> &Rule {
        if variable != self.variable {
            &Rule::NEVER
        } else if is_behind {
            &self.behind
        } else {
            &self.direct
        }
    }

    /// Whether a view that is given this can leave numbers to atomic accesses, in which case every permit says so.
    #[inline(always)]
    pub fn relaxes(&self, variable: usize) -> bool {
        self.relaxes && variable == self.variable
    }

    /// Panics unless the elements are this iteration's to use.
    #[inline(always)]
    #[track_caller]
    pub fn demand(&self, variable: usize, is_behind: bool, spot: &Spot, writes: bool, is_field: bool) {
        let is_owned = self.rule(variable, is_behind).admits(spot)
            // SAFETY: the promise of `Ledger::follow`.
            || matches!(&self.table, Some((table, owner)) if variable == self.variable && unsafe { table.admits(*owner, spot, writes) });
        if (writes && !self.writes) || (self.is_field && !is_field) || !is_owned {
            unclaimed(spot.starts[0]);
        }
    }
}

#[cold]
#[inline]
#[track_caller]
fn unclaimed(index: usize) -> ! {
    panic!(
        "element {index} may belong to another iteration, since this is not the index that was checked before the \
         loop; an index must give the same value each time, from data that the host has too"
    )
}
