//! Which elements each iteration may use.
//!
//! **A kernel gets a reference only to elements that no other iteration writes, and a mutable one only to those that no
//! other iteration uses.** The macro's [`Guess`] is plain data and may be wrong in any way. [`Ledger`] checks it against
//! the values of one launch, and a [`Cursor`] turns it into the [`Permit`] without which a view lends nothing.

mod apart;
mod cursor;
mod guess;
mod iteration;
mod ledger;
mod permit;
mod recipe;
pub mod words;

pub use cursor::{Claims, Cursor};
pub use guess::{Access, Array, Basis, Bounds, DEPTH, Guess, Guessed, Loop, Number, Role, Style, Subscript, UNKNOWN};
pub use ledger::{Extent, Fit, Ledger};
pub use permit::{Doubt, ONLY_READ, Permit, Rule, Spot, Table};
pub use recipe::ROOT;
