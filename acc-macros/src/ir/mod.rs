//! What the body of a construct does, as the later steps see it.

pub mod body;
mod context;
pub mod header;
pub mod polynomial;

pub use context::{Context, Reach, SHAPE_PREFIX, Strip};
