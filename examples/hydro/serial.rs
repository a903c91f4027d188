//! The loops of the solver without their directives.

use crate::gas::flow;
use crate::grid::Grid;
use crate::solver::{COURANT, Solver};

impl Grid {
    fn wrap_serially(&mut self, n: usize) {
        for k in 1..=n {
            (self[(0, k)], self[(n + 1, k)]) = (self[(n, k)], self[(1, k)]);
        }
        for k in 1..=n {
            (self[(k, 0)], self[(k, n + 1)]) = (self[(k, n)], self[(k, 1)]);
        }
    }

    fn advance_serially(&mut self, n: usize, flux: &Grid, (di, dj): (usize, usize), ratio: f64) {
        for j in 1..=n {
            for i in 1..=n {
                self[(i, j)] -= ratio * (flux[(i, j)] - flux[(i - di, j - dj)]);
            }
        }
    }
}

impl Solver {
    fn fastest_wave_serially(&self) -> f64 {
        let mut fastest = 0.0f64;
        for j in 1..=self.n {
            for i in 1..=self.n {
                let cell = self.gas.at(i, j);
                fastest = fastest.max(flow(cell, 0).1.max(flow(cell, 1).1));
            }
        }
        fastest
    }

    fn sweep_serially<const AXIS: usize>(&mut self, ratio: f64) {
        let n = self.n;
        self.gas.grids().into_iter().for_each(|grid| grid.wrap_serially(n));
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
            grid.advance_serially(n, flux, (1 - AXIS, AXIS), ratio);
        }
    }

    /// Returns the time that has passed.
    pub fn run_serially(&mut self, steps: usize) -> f64 {
        let mut time = 0.0;
        for _ in 0..steps {
            let ratio = COURANT / self.fastest_wave_serially();
            self.sweep_serially::<0>(ratio);
            self.sweep_serially::<1>(ratio);
            time += ratio / self.n as f64;
        }
        time
    }
}
