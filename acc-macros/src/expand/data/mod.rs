//! The directives that move data or steer the runtime, and `#[derive(DeviceData)]`.
//!
//! `offload` calls [`prepare`] on a function's body first, and [`expand_construct`] on each `data` and `host_data`
//! once the directives inside it are expanded.

mod construct;
mod declare;
mod deliver;
mod derive;
mod emit;
mod executable;
mod fields;
mod find;
mod guard;
mod host_use;
mod path;
mod prepare;
mod routines;
mod swaps;
mod walk;

pub use construct::expand_construct;
pub use declare::expand_static;
pub use derive::expand_derive;
pub use emit::{Taking, adopt_braces, clause_on, evaluate, section_at, zero};
pub use executable::expand_executable;
pub use fields::vouch_for_fields;
pub use prepare::prepare;
