//! What a guess is written with.

use super::guess::{Basis, Bounds, Number, Role, Style};

pub use super::guess::{Access, Array, Guess, Loop, Subscript};
pub use super::guess::{Basis::*, Bounds::*, Number::*, Role::*, Style::*};
pub use core::option::Option::{None, Some};

pub const ZERO: Number = Literal(0);
pub const ONE: Number = Literal(1);

pub const fn guess(
    [nest, values, dimensions]: [usize; 3],
    loops: &'static [Loop],
    arrays: &'static [Array],
    accesses: &'static [Access],
) -> Guess {
    Guess { nest, values, dimensions: dimensions as u32, loops, arrays, accesses }
}

pub const fn repeat(parent: Option<usize>, role: Role, bounds: Bounds) -> Loop {
    Loop { parent, role, bounds }
}

pub const fn array(variable: usize, style: Style, inspected: bool) -> Array {
    Array { variable, style, inspected }
}

pub const fn read(
    [array, field]: [usize; 2],
    within: Option<usize>,
    basis: Basis,
    subscripts: &'static [Subscript],
) -> Access {
    Access { array, within, writes: false, field, basis, subscripts }
}

pub const fn write(place: [usize; 2], within: Option<usize>, basis: Basis, subscripts: &'static [Subscript]) -> Access {
    Access { writes: true, ..read(place, within, basis, subscripts) }
}

pub const fn at(strides: &'static [Number], offset: Number, width: Number) -> Subscript {
    Subscript { strides, offset, width }
}
