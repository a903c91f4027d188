//! A field on a square, with a ring of ghost cells.

use std::ops::{Index, IndexMut};

/// The cells `1..=n` along each axis are the field's own.
#[derive(Clone, PartialEq, acc::DeviceData)]
pub struct Grid {
    n: usize,
    cells: Vec<f64>,
}

impl Grid {
    pub fn new(n: usize, value: impl Fn(usize, usize) -> f64) -> Self {
        Self { n, cells: (0..(n + 2) * (n + 2)).map(|k| value(k % (n + 2), k / (n + 2))).collect() }
    }

    /// The field's own cells, row by row.
    pub fn inside(&self) -> impl Iterator<Item = f64> {
        (1..=self.n).flat_map(move |j| (1..=self.n).map(move |i| self[(i, j)]))
    }
}

#[acc::offload]
impl Index<(usize, usize)> for Grid {
    type Output = f64;

    fn index(&self, (i, j): (usize, usize)) -> &f64 {
        &self.cells[j * (self.n + 2) + i]
    }
}

#[acc::offload]
impl IndexMut<(usize, usize)> for Grid {
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut f64 {
        &mut self.cells[j * (self.n + 2) + i]
    }
}
