//! Queries and edits that several steps share. They know how rustc writes IR, and nothing of a target.

pub mod constants;
pub mod inline;
pub mod linkage;
pub mod symbols;
