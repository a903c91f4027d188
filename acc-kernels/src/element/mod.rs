//! Where an element of an array is, and what a borrow of it gives. Views, places and spaces all build on this.

mod lend;
mod part;
mod position;

pub use lend::{Buffer, CopiesBack, Inner, Lend, ReadOnlyParts, Rows, Whole};
pub use part::Part;
pub use position::{At, Position, Trust};
