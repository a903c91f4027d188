//! A gang's part of a loop on the host, as rectangles. Nothing here is generic, so no loop compiles it again.

use crate::accumulator::LANES;
use core::ops::Range;

/// The gangs that one call of a kernel stands for on the host. The GPU asks its registers instead.
#[derive(Clone, Copy, Debug)]
pub struct Gang {
    pub index: [usize; 3],
    pub counts: [usize; 3],
    /// How many consecutive gangs of the first dimension run as one, because nothing could tell them apart.
    pub merged: usize,
    /// The number of the thread among those of the launch.
    pub slot: usize,
}

impl Gang {
    pub const ONLY: Self = Self { index: [0; 3], counts: [1; 3], merged: 1, slot: 0 };

    /// This gang's run of `count` iterations. Long runs start at multiples of [`LANES`].
    fn share(&self, dim: usize, count: usize) -> Range<usize> {
        let (index, gangs) = (self.index[dim], self.counts[dim]);
        let end = index + if dim == 0 { self.merged } else { 1 };
        if end - index == gangs {
            return 0..count;
        }
        let unit = if count / (8 * LANES) >= gangs { LANES } else { 1 };
        let (each, more) = (count / unit / gangs, count / unit % gangs);
        let start = |gang: usize| if gang == gangs { count } else { (gang * each + gang.min(more)) * unit };
        start(index)..start(end)
    }
}

/// The same columns of consecutive rows.
pub(super) struct Block {
    pub rows: Range<usize>,
    pub columns: Range<usize>,
}

/// The blocks that a gang has left of a loop. Those of all gangs cover each iteration once.
pub(super) struct Blocks {
    /// What is left of the current chunk.
    run: Range<usize>,
    chunk: usize,
    /// The iterations between two chunks of this gang.
    gap: usize,
    count: usize,
    width: usize,
}

impl Blocks {
    pub const NONE: Self = Self { run: 0..0, chunk: 0, gap: 0, count: 0, width: 0 };

    /// `count` iterations in rows of `width`, dealt to the gangs of `dim` in chunks, or in equal shares if `chunk` is 0.
    pub fn new(gang: &Gang, dim: u32, chunk: usize, count: usize, width: usize) -> Self {
        let dim = dim as usize;
        if chunk == 0 {
            return Self { run: gang.share(dim, count), chunk, gap: count, count, width };
        }
        let (start, gap) = (gang.index[dim].saturating_mul(chunk), (gang.counts[dim] - 1).saturating_mul(chunk));
        Self { run: start..start.saturating_add(chunk).min(count), chunk, gap, count, width }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.run.is_empty()
    }

    /// Takes the next block, which is empty if there is none.
    pub fn take(&mut self) -> Block {
        let (Range { start, end }, width) = (self.run.clone(), self.width);
        if start >= end {
            return Block { rows: 0..0, columns: 0..0 };
        }
        let (row, column) = if start < width { (0, start) } else { (start / width, start % width) };
        let length = (width - column).min(end - start);
        let rows = if length == width && end - start > width { (end - start) / width } else { 1 };
        self.run.start += rows * length;
        if self.run.is_empty() {
            let start = end.saturating_add(self.gap);
            self.run = start..start.saturating_add(self.chunk).min(self.count);
        }
        Block { rows: row..row + rows, columns: column..column + length }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn gang(index: usize, gangs: usize) -> Gang {
        Gang { index: [index, 0, 0], counts: [gangs, 1, 1], ..Gang::ONLY }
    }

    #[test]
    fn the_shares_of_all_gangs_cover_the_loop_once() {
        for count in [0, 1, 5, 255, 256, 1000, 10_007, usize::MAX] {
            for gangs in [1, 2, 3, 7, 64] {
                let end = (0..gangs).map(|index| gang(index, gangs).share(0, count)).fold(0, |end, run| {
                    assert_eq!(run.start, end);
                    run.end
                });
                assert_eq!(end, count);
            }
        }
    }

    #[test]
    fn the_blocks_of_all_gangs_cover_a_nest_once() {
        for (rows, width) in [(0, 5), (5, 0), (1, 1000), (1000, 1), (7, 13), (31, 32)] {
            for (gangs, chunk) in [(1, 0), (3, 0), (64, 0), (1, 4), (3, 1), (3, 40), (2, usize::MAX)] {
                let mut visits = [0; 1000];
                for index in 0..gangs {
                    let mut blocks = Blocks::new(&gang(index, gangs), 0, chunk, rows * width, width);
                    while !blocks.is_empty() {
                        let block = blocks.take();
                        assert!(block.rows.end <= rows && block.columns.end <= width);
                        block.rows.for_each(|row| block.columns.clone().for_each(|at| visits[row * width + at] += 1));
                    }
                }
                assert!(visits.iter().enumerate().all(|(at, &count)| count == usize::from(at < rows * width)));
            }
        }
    }
}
