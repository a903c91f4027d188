//! Where an element of an array is, and what a borrow of it gives. Views, places and spaces all build on this.

mod lend;
mod part;
mod position;

pub use lend::{Buffer, CopiesBack, Frozen, Inner, Lend, ReadOnlyParts, Rows, Whole};
pub use part::Part;
pub use position::{At, Position, Spotted, Then, Trust};
pub(crate) use position::{check, locate};
