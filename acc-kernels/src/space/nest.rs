//! The loops that one directive applies to, as a single sequence of iterations.

use super::{Space, too_many};
use crate::argument::{Argument, Visit};

/// Tightly nested loops. The innermost is a row; the indices of the others say which.
///
/// # Safety
/// As for [`Space`].
pub unsafe trait Nest: Argument {
    type Item;
    type Row: Copy;
    /// One tile size per loop, outermost first.
    type Sizes: Copy;

    fn count(&self) -> usize;

    /// The length of a row.
    fn width(&self) -> usize;

    fn rows(&self) -> usize;

    /// The row with this number, which is below [`Nest::rows`].
    fn row(&self, number: usize) -> Self::Row;

    /// The row of an iteration, and its index there.
    fn split(&self, index: usize) -> (Self::Row, usize);

    /// Moves a result of `split` on by another, without dividing. With `WRAPS` it starts again after the last
    /// iteration, and says whether it did.
    fn advance<const WRAPS: bool>(&self, place: &mut (Self::Row, usize), step: (Self::Row, usize)) -> bool;

    /// Whether a place that did not wrap is still that of an iteration. The nest is not empty.
    fn contains(&self, place: (Self::Row, usize)) -> bool;

    /// # Safety
    /// `row` or `split` gave `row`, `column` is below the width, and no other item at that place is alive.
    unsafe fn get(&self, row: Self::Row, column: usize) -> Self::Item;

    fn tiles(&self, sizes: Self::Sizes) -> usize;

    /// The iterations of one of the tiles. Those at the edges are smaller.
    fn tile(&self, sizes: Self::Sizes, index: usize) -> Self;

    /// The rows of a whole tile, and their length.
    fn extent(sizes: Self::Sizes) -> [usize; 2];

    /// [`Nest::split`] for a tile. It divides by constants, but at the edges.
    fn split_tile(&self, sizes: Self::Sizes, index: usize) -> (Self::Row, usize);

    /// The index of a row in the outermost loop.
    fn outer(row: Self::Row) -> usize;
}

/// The innermost loop, or a part of it.
#[derive(Clone, Copy)]
pub struct One<S, const TILED: bool> {
    space: S,
    first: usize,
    count: usize,
}

/// A loop around others. Its items are made again for each inner iteration, so all must be `Copy`.
#[derive(Clone, Copy)]
pub struct Within<S, N, const TILED: bool> {
    outer: One<S, TILED>,
    inner: N,
    count: usize,
}

impl<S: Space, const TILED: bool> One<S, TILED> {
    #[inline(always)]
    #[track_caller]
    pub fn new(space: S) -> Self {
        Self { space, first: 0, count: space.count() }
    }

    #[inline(always)]
    pub fn space(&self) -> &S {
        &self.space
    }
}

impl<S: Space<Item: Copy>, N: Nest<Item: Copy>, const TILED: bool> Within<S, N, TILED> {
    #[inline(always)]
    #[track_caller]
    pub fn new(outer: S, inner: N) -> Self {
        let outer = One::new(outer);
        let Some(count) = outer.count.checked_mul(inner.count()) else { too_many() };
        Self { outer, inner, count }
    }
}

impl<S: Space, const TILED: bool> Argument for One<S, TILED> {
    #[inline(always)]
    fn anchors(&mut self, visit: &mut impl Visit) {
        self.space.anchors(visit);
    }
}

impl<S: Space, N: Nest, const TILED: bool> Argument for Within<S, N, TILED> {
    #[inline(always)]
    fn anchors(&mut self, visit: &mut impl Visit) {
        self.outer.anchors(visit);
        self.inner.anchors(visit);
    }
}

// SAFETY: the iterations are some of those of the space.
unsafe impl<S: Space, const TILED: bool> Nest for One<S, TILED> {
    type Item = S::Item;
    type Row = ();
    type Sizes = usize;

    #[inline(always)]
    fn count(&self) -> usize {
        self.count
    }

    #[inline(always)]
    fn width(&self) -> usize {
        self.count
    }

    #[inline(always)]
    fn rows(&self) -> usize {
        1
    }

    #[inline(always)]
    fn row(&self, _: usize) {}

    #[inline(always)]
    fn split(&self, index: usize) -> ((), usize) {
        ((), index)
    }

    #[inline(always)]
    fn advance<const WRAPS: bool>(&self, ((), column): &mut ((), usize), ((), step): ((), usize)) -> bool {
        *column = column.wrapping_add(step);
        let wrapped = WRAPS && *column >= self.count;
        if wrapped {
            *column = column.wrapping_sub(self.count);
        }
        wrapped
    }

    #[inline(always)]
    fn contains(&self, ((), column): ((), usize)) -> bool {
        column < self.count
    }

    #[inline(always)]
    unsafe fn get(&self, (): (), column: usize) -> S::Item {
        // SAFETY: `first + count` is at most the count of the space.
        unsafe { self.space.get(if TILED { self.first.wrapping_add(column) } else { column }) }
    }

    #[inline(always)]
    fn tiles(&self, size: usize) -> usize {
        self.count.div_ceil(size.max(1))
    }

    #[inline(always)]
    fn tile(&self, size: usize, index: usize) -> Self {
        assert!(TILED);
        let first = index.wrapping_mul(size.max(1)).min(self.count);
        Self { space: self.space, first, count: size.max(1).min(self.count.wrapping_sub(first)) }
    }

    #[inline(always)]
    fn extent(size: usize) -> [usize; 2] {
        [1, size]
    }

    #[inline(always)]
    fn split_tile(&self, _: usize, index: usize) -> ((), usize) {
        ((), index)
    }

    #[inline(always)]
    fn outer((): ()) -> usize {
        0
    }
}

// SAFETY: the items are `Copy`, so they borrow nothing mutably.
unsafe impl<S: Space<Item: Copy>, N: Nest<Item: Copy>, const TILED: bool> Nest for Within<S, N, TILED> {
    type Item = (S::Item, N::Item);
    type Row = (usize, N::Row);
    type Sizes = (usize, N::Sizes);

    #[inline(always)]
    fn count(&self) -> usize {
        self.count
    }

    #[inline(always)]
    fn width(&self) -> usize {
        self.inner.width()
    }

    #[inline(always)]
    fn rows(&self) -> usize {
        self.outer.count.wrapping_mul(self.inner.rows())
    }

    #[inline(always)]
    fn row(&self, number: usize) -> Self::Row {
        let (outer, inner) = divide(number, self.inner.rows());
        (outer, self.inner.row(inner))
    }

    #[inline(always)]
    fn split(&self, index: usize) -> (Self::Row, usize) {
        let (outer, inner) = divide(index, self.inner.count());
        let (row, column) = self.inner.split(inner);
        ((outer, row), column)
    }

    #[inline(always)]
    fn advance<const WRAPS: bool>(&self, place: &mut (Self::Row, usize), step: (Self::Row, usize)) -> bool {
        let (((outer, row), column), ((outer_step, row_step), column_step)) = (*place, step);
        let (mut outer, mut inner) = (((), outer), (row, column));
        let carry = self.inner.advance::<true>(&mut inner, (row_step, column_step));
        let wrapped = self.outer.advance::<WRAPS>(&mut outer, ((), outer_step.wrapping_add(usize::from(carry))));
        *place = ((outer.1, inner.0), inner.1);
        wrapped
    }

    #[inline(always)]
    fn contains(&self, ((outer, _), _): (Self::Row, usize)) -> bool {
        outer < self.outer.count
    }

    #[inline(always)]
    unsafe fn get(&self, (outer, row): Self::Row, column: usize) -> Self::Item {
        // SAFETY: `split` keeps each index below its loop's count.
        unsafe { (self.outer.get((), outer), self.inner.get(row, column)) }
    }

    #[inline(always)]
    fn tiles(&self, (size, sizes): Self::Sizes) -> usize {
        self.outer.tiles(size).wrapping_mul(self.inner.tiles(sizes))
    }

    #[inline(always)]
    fn tile(&self, (size, sizes): Self::Sizes, index: usize) -> Self {
        let (outer, inner) = divide(index, self.inner.tiles(sizes));
        let (outer, inner) = (self.outer.tile(size, outer), self.inner.tile(sizes, inner));
        Self { outer, inner, count: outer.count.wrapping_mul(inner.count()) }
    }

    #[inline(always)]
    fn extent((size, sizes): Self::Sizes) -> [usize; 2] {
        let [rows, width] = N::extent(sizes);
        [rows.saturating_mul(size), width]
    }

    #[inline(always)]
    fn split_tile(&self, (_, sizes): Self::Sizes, index: usize) -> (Self::Row, usize) {
        let ([rows, width], count) = (N::extent(sizes), self.inner.count());
        let whole = rows.saturating_mul(width);
        let (outer, inner) = if count >= whole { divide(index, whole) } else { divide(index, count) };
        let (row, column) = self.inner.split_tile(sizes, inner);
        ((outer, row), column)
    }

    #[inline(always)]
    fn outer((outer, _): Self::Row) -> usize {
        outer
    }
}

/// Passes a nest that gangs divide. A GPU thread adds its step before it looks for the end, and the sum must not wrap.
#[inline(always)]
#[track_caller]
pub fn among_gangs<N: Nest>(nest: N) -> N {
    assert!(i64::try_from(nest.count()).is_ok(), "gangs can divide at most 2^63 - 1 iterations; split this loop");
    nest
}

/// Quotient and remainder with no path to a panic. A nest that has an iteration has no empty loop.
#[inline(always)]
fn divide(index: usize, count: usize) -> (usize, usize) {
    let quotient = index / count.max(1);
    (quotient, index.wrapping_sub(quotient.wrapping_mul(count)))
}
