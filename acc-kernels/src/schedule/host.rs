//! The host's schedule: a gang's iterations in order, a row at a time, so that the innermost loop is a plain count.
//!
//! A float reduction keeps [`LANES`] copies for the whole rounds of a row and one for what is left over. Which copy an
//! iteration gets depends on its place in its block alone, so the result is the same for every instruction set.

use super::blocks::{Block, Blocks};
use super::{Loop, Tiling};
use crate::accumulator::{Accumulators, LANES};
use crate::space::Nest;

impl<N: Nest, A: Accumulators> Loop<N, A> {
    /// Runs this gang's iterations, and returns the values of their reductions.
    ///
    /// # Safety
    /// The promise of [`Schedule::over`](super::Schedule::over).
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(super) unsafe fn on_host<T: Tiling<N>>(
        &self,
        tiling: T,
        body: &mut (impl FnMut(N::Item, A::Views) + ?Sized),
    ) -> A::Values {
        let Self { schedule, gang, nest: whole, accumulators } = self;
        // Each tile counts as a row of one column.
        let (count, rows, width) = match tiling.sizes() {
            Some(sizes) if const { T::TILED } => (whole.tiles(sizes), whole.tiles(sizes), 1),
            _ => (whole.count(), if whole.count() == 0 { 0 } else { whole.rows() }, whole.width()),
        };
        let mut values = accumulators.start();
        let (mut lanes, mut has_lanes) = (A::spread(values), false);

        macro_rules! run {
            ($nest:expr, $rows:expr, $columns:expr) => {
                let (mut number, end) = ($rows.start, $columns.end);
                while number < $rows.end {
                    let (row, mut column) = ($nest.row(number), $columns.start);
                    while const { A::WANT_LANES } && schedule.simd && end.wrapping_sub(column) >= LANES {
                        let mut lane = 0;
                        while lane < LANES {
                            // SAFETY: the iteration is this gang's and is passed once, and the views end with it.
                            unsafe { body($nest.get(row, column + lane), accumulators.lane(&mut lanes, lane)) };
                            lane += 1;
                        }
                        (column, has_lanes) = (column + LANES, true);
                    }
                    while column < end {
                        // SAFETY: as above.
                        unsafe { body($nest.get(row, column), accumulators.views(&mut values, 0)) };
                        column += 1;
                    }
                    number += 1;
                }
            };
        }

        let mut blocks = match schedule.gang {
            Some(dim) => Blocks::new(&{ *gang }, dim, schedule.chunk, count, width),
            None => Blocks::NONE,
        };
        loop {
            let block =
                if schedule.gang.is_some() { blocks.take() } else { Block { rows: 0..rows, columns: 0..width } };
            match tiling.sizes() {
                Some(sizes) if const { T::TILED } => {
                    for index in block.rows {
                        let tile = whole.tile(sizes, index);
                        run!(tile, (0..tile.rows()), (0..tile.width()));
                    }
                }
                _ if const { T::TILED } => {}
                _ => {
                    run!(whole, block.rows, block.columns);
                }
            }
            if schedule.gang.is_none() || blocks.is_empty() {
                break;
            }
        }
        if const { A::WANT_LANES } && has_lanes { A::merge(A::gather(&mut { lanes }), values) } else { values }
    }
}
