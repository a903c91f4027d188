//! Attempts to reach undefined behaviour without `unsafe`. Each is refused by the compiler, ends in a panic, or does
//! no harm. `.ci/sanitize` runs them under valgrind too, and `acc-sim` checks their kernels for races.
#![forbid(unsafe_code)]
#![allow(clippy::needless_range_loop, reason = "the loops are what is tested")]

mod across;
#[cfg(feature = "ndarray")]
mod axes;
mod caches;
mod cells;
mod closures;
#[path = "../common/mod.rs"]
mod common;
mod fields;
mod globals;
mod in_place;
mod indices;
mod liars;
mod mappings;
mod methods;
mod refused;
mod sizes;
mod tallies;
mod terms;
mod unseen;

use common::user;
