//! What generated code calls for each directive.

pub mod compute;
pub mod directive;
pub mod ownership;
pub mod region;
