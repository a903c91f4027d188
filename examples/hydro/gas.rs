//! An ideal gas: what Euler's equations conserve, and how it flows between two cells.

use crate::grid::Grid;

const GAMMA: f64 = 1.4;

/// Density, the two components of momentum, and energy.
pub type Cell = [f64; 4];

#[derive(Clone, PartialEq, acc::DeviceData)]
pub struct Gas {
    pub density: Grid,
    pub momentum_x: Grid,
    pub momentum_y: Grid,
    pub energy: Grid,
}

#[acc::offload]
impl Gas {
    /// At rest, with a hundred times the pressure in a disc in the middle.
    pub fn blast(n: usize) -> Self {
        let from_middle = |k: usize| (k as f64 - 0.5) / n as f64 - 0.5;
        let pressure = |i, j| if from_middle(i).hypot(from_middle(j)) < 0.1 { 10.0 } else { 0.1 };
        Self {
            density: Grid::new(n, |_, _| 1.0),
            momentum_x: Grid::new(n, |_, _| 0.0),
            momentum_y: Grid::new(n, |_, _| 0.0),
            energy: Grid::new(n, |i, j| pressure(i, j) / (GAMMA - 1.0)),
        }
    }

    pub fn grids(&mut self) -> [&mut Grid; 4] {
        [&mut self.density, &mut self.momentum_x, &mut self.momentum_y, &mut self.energy]
    }

    #[inline]
    pub fn at(&self, i: usize, j: usize) -> Cell {
        [self.density[(i, j)], self.momentum_x[(i, j)], self.momentum_y[(i, j)], self.energy[(i, j)]]
    }
}

/// What flows out of a cell along an axis, and the speed of its fastest wave.
#[inline]
pub fn flow(cell @ [density, x, y, energy]: Cell, axis: usize) -> (Cell, f64) {
    let volume = 1.0 / density;
    let (speed, pressure) = (cell[1 + axis] * volume, (GAMMA - 1.0) * (energy - 0.5 * (x * x + y * y) * volume));
    let mut flux = [density * speed, x * speed, y * speed, (energy + pressure) * speed];
    flux[1 + axis] += pressure;
    (flux, speed.abs() + (GAMMA * pressure * volume).sqrt())
}

/// Rusanov's flux through the face between two cells.
#[inline]
pub fn flux(left: Cell, right: Cell, axis: usize) -> Cell {
    let ((from_left, one), (from_right, other)) = (flow(left, axis), flow(right, axis));
    std::array::from_fn(|c| 0.5 * (from_left[c] + from_right[c] - one.max(other) * (right[c] - left[c])))
}
