//! A finite-volume solver on the periodic unit square, which sweeps along one axis after the other.

use crate::gas::{Cell, Gas, flow, flux};
use crate::grid::Grid;

pub const COURANT: f64 = 0.8;

#[derive(Clone, acc::DeviceData)]
pub struct Solver {
    pub n: usize,
    pub gas: Gas,
    /// Through the face after each cell, along the axis at hand.
    pub fluxes: Gas,
}

#[acc::offload]
impl Grid {
    fn wrap(&mut self, n: usize) {
        #[acc::parallel]
        for k in 1..=n {
            (self[(0, k)], self[(n + 1, k)]) = (self[(n, k)], self[(1, k)]);
        }
        #[acc::parallel]
        for k in 1..=n {
            (self[(k, 0)], self[(k, n + 1)]) = (self[(k, n)], self[(k, 1)]);
        }
    }

    fn advance(&mut self, n: usize, flux: &Grid, (di, dj): (usize, usize), ratio: f64) {
        #[acc::parallel(collapse(2))]
        for j in 1..=n {
            for i in 1..=n {
                self[(i, j)] -= ratio * (flux[(i, j)] - flux[(i - di, j - dj)]);
            }
        }
    }
}

#[acc::offload]
impl Solver {
    #[inline]
    pub fn face<const AXIS: usize>(&self, i: usize, j: usize) -> Cell {
        flux(self.gas.at(i, j), self.gas.at(i + 1 - AXIS, j + AXIS), AXIS)
    }

    fn fastest_wave(&self) -> f64 {
        let mut fastest = 0.0f64;
        #[acc::parallel(collapse(2), reduction(max: fastest))]
        for j in 1..=self.n {
            for i in 1..=self.n {
                let cell = self.gas.at(i, j);
                fastest = fastest.max(flow(cell, 0).1.max(flow(cell, 1).1));
            }
        }
        fastest
    }

    fn sweep<const AXIS: usize>(&mut self, ratio: f64) {
        let n = self.n;
        self.gas.grids().into_iter().for_each(|grid| grid.wrap(n));
        #[acc::parallel(collapse(2))]
        for j in 1 - AXIS..=n {
            for i in AXIS..=n {
                let [density, x, y, energy] = self.face::<AXIS>(i, j);
                self.fluxes.density[(i, j)] = density;
                self.fluxes.momentum_x[(i, j)] = x;
                self.fluxes.momentum_y[(i, j)] = y;
                self.fluxes.energy[(i, j)] = energy;
            }
        }
        for (grid, flux) in self.gas.grids().into_iter().zip(self.fluxes.grids()) {
            grid.advance(n, flux, (1 - AXIS, AXIS), ratio);
        }
    }

    /// Returns the time that has passed.
    pub fn run(&mut self, steps: usize) -> f64 {
        let mut time = 0.0;
        #[acc::data(copy(self.gas), create(self.fluxes))]
        for _ in 0..steps {
            let ratio = COURANT / self.fastest_wave();
            self.sweep::<0>(ratio);
            self.sweep::<1>(ratio);
            time += ratio / self.n as f64;
        }
        time
    }
}
