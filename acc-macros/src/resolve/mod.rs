//! Guesses what the names in some code refer to. Name resolution is rustc's, so safety rests on none of it.

pub mod declared;
mod macro_captures;
pub mod place;
pub mod scope;
pub mod sym;
