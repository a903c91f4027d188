//! Tables that give elements to iterations, for indices that follow no formula.
//!
//! A kernel checks each use against its table. So a table is safe whatever the inspector showed, as long as it gives
//! no element to two iterations: a table of owners cannot, and hulls are checked here.

use crate::construct::region::Region;
use acc_kernels::claim::{self, Ledger, ONLY_READ};
use std::ops::Range;

/// No iteration uses the element, or several read it.
const UNUSED: u32 = u32::MAX;
const SHARED: u32 = u32::MAX - 1;

pub(super) struct Table {
    has_hulls: bool,
    words: Vec<u64>,
    len: usize,
    pitches: [usize; 2],
}

impl Table {
    pub fn bytes(&self) -> usize {
        size_of_val(&self.words[..])
    }

    /// # Safety
    /// The table outlives the region's launch.
    pub unsafe fn apply(&self, region: &Region, ledger: &mut Ledger<'_>, array: usize) {
        let mut words = self.words.as_ptr();
        if !region.shares_memory() {
            let copy = region.scratch(self.bytes(), align_of::<u64>()).cast();
            // SAFETY: the scratch memory has room.
            unsafe { region.upload(copy, &self.words) };
            words = copy;
        }
        let table = claim::Table { has_hulls: self.has_hulls, words, len: self.len, pitches: self.pitches };
        // SAFETY: the caller's promise, or scratch memory, which lasts as long; `Hulls::finish` has checked the hulls.
        unsafe { ledger.follow(array, table) };
    }
}

/// From the first element that each iteration uses to the last.
pub(super) struct Hulls(Vec<[u64; 2]>);

impl Hulls {
    pub fn new(owners: usize) -> Self {
        Self(vec![[u64::MAX, 0]; owners])
    }

    pub fn add(&mut self, owner: usize, elements: Range<usize>) -> Option<()> {
        let [start, end] = self.0.get_mut(owner)?;
        (*start, *end) = ((*start).min(elements.start as u64), (*end).max(elements.end as u64));
        Some(())
    }

    /// The table, unless two hulls overlap.
    pub fn finish(self, pitches: [usize; 2]) -> Option<Table> {
        let mut used: Vec<[u64; 2]> = self.0.iter().copied().filter(|[start, end]| start < end).collect();
        used.sort_unstable();
        let is_apart = used.windows(2).all(|pair| pair[0][1] <= pair[1][0]);
        is_apart.then(|| Table { has_hulls: true, len: self.0.len(), words: self.0.into_flattened(), pitches })
    }
}

/// For each element, the iteration that writes it.
pub(super) struct Owners(Vec<u64>, usize);

impl Owners {
    pub fn new(owners: usize, elements: usize) -> Option<Self> {
        let mut words = Vec::new();
        (owners < (SHARED - ONLY_READ) as usize).then_some(())?;
        words.try_reserve_exact(elements.div_ceil(2)).ok()?;
        words.resize(elements.div_ceil(2), u64::MAX);
        Some(Self(words, elements))
    }

    /// Fails with an element that another iteration uses too, while one of them writes it.
    pub fn add(&mut self, owner: usize, elements: Range<usize>, writes: bool) -> Result<(), usize> {
        let (cells, owner) = (bytemuck::cast_slice_mut::<u64, u32>(&mut self.0), owner as u32);
        for (element, cell) in cells.iter_mut().enumerate().take(elements.end.min(self.1)).skip(elements.start) {
            *cell = match *cell {
                found if found == owner => owner,
                found if found == UNUSED || found == owner | ONLY_READ => owner | if writes { 0 } else { ONLY_READ },
                found if found & ONLY_READ != 0 && !writes => SHARED,
                _ => return Err(element),
            };
        }
        Ok(())
    }

    pub fn finish(self, pitches: [usize; 2]) -> Table {
        Table { has_hulls: false, words: self.0, len: self.1, pitches }
    }
}
