//! The one parser and checker of directives.
//!
//! [`Directive::parse`] turns the arguments of an attribute or macro into a typed tree and applies every rule of
//! chapter 2 that needs nothing but that directive. Whatever breaks a rule is reported and left out of the tree, so
//! the generators never see clauses that contradict each other.

mod args;
pub mod atomic;
mod check;
mod clause;
mod constant;
mod directive;
mod errors;
mod habits;
mod kind;
mod limit;
mod lists;
mod name;
mod parse;
mod read;
mod table;
#[cfg(test)]
mod tests;
mod tokens;
mod unknown;
mod var;

pub use clause::{Bind, Collapse, Gang, Wait};
pub use clause::{Clause, DefaultData, DeviceType, Modifier, ReductionOp, Size, Value};
pub use directive::Directive;
pub use errors::Errors;
pub use habits::nearest;
pub use kind::Kind;
pub use limit::check_item;
pub use name::Name;
pub use tokens::{name_span, peel, text};
pub use var::{Subscript, Var};
