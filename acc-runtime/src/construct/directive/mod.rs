//! The calls that every directive other than a compute construct makes.

mod control;
mod executable;
mod structured;

pub use crate::data::{Section, Zero};
pub use crate::memory::Clause;
pub use crate::memory::inbox::Inbox;
pub use crate::state::queue::{Integer, Queue};
pub use control::Control;
pub(crate) use executable::Action;
pub use executable::Executable;
pub use structured::{DataRegion, Guard};

use crate::base::error::{Error, ErrorCode};
use crate::events::Origin;

/// What `copyout` or `create` has to do for a subarray of rows. Whole rows are present and are copied out, so unless
/// it names all of each, the rest must start from the host's values.
#[inline]
#[track_caller]
pub fn on_rows(name: &'static str, clause: Clause, zero: bool, names_whole_rows: bool) -> Clause {
    match clause {
        _ if names_whole_rows => clause,
        Clause::CopyOut if zero => {
            let message = format!(
                "`{name}` names parts of rows, but `zero:` would clear all of each and copy that out; \
                 name whole rows, or drop `zero:` and clear the parts in a loop"
            );
            Origin::routine("copyout").raise(Error::new(ErrorCode::InvalidDataSection, message))
        }
        Clause::CopyOut => Clause::Copy,
        _ => Clause::CopyIn,
    }
}
