//! What a queued task does.

use std::sync::{Arc, OnceLock};
use std::time::Instant;

use crate::exec::Launch;
use crate::race::Transfer;
use crate::status::Status;
use crate::storage::Storage;

pub enum Work {
    Launch(Launch),
    /// Between two places in [`Memory`](crate::memory::Memory).
    Copy {
        to: u64,
        from: u64,
        len: u64,
    },
    Upload {
        to: u64,
        staged: Vec<u8>,
    },
    /// To pageable memory, for which the host waits.
    Download {
        to: Storage,
        from: u64,
    },
    Fill {
        to: u64,
        len: u64,
        pattern: Vec<u8>,
    },
    Free {
        start: u64,
        len: u64,
    },
    Timestamp(Arc<OnceLock<Instant>>),
    /// Gets the context's status.
    Host(Box<dyn FnOnce(Status) + Send>),
}

impl Work {
    pub fn transfer(&self) -> Option<Transfer> {
        let span = |start: u64, len: u64| start..start + len;
        let (name, read, written) = match *self {
            Self::Copy { to, from, len } => ("a copy", span(from, len), span(to, len)),
            Self::Upload { to, ref staged } => ("a copy from the host", 0..0, span(to, staged.len() as u64)),
            Self::Download { ref to, from } => ("a copy to the host", span(from, to.len() as u64), 0..0),
            Self::Fill { to, len, .. } => ("a memset", 0..0, span(to, len)),
            Self::Free { start, len } => ("a stream-ordered free", 0..0, span(start, len)),
            _ => return None,
        };
        Some(Transfer { name, read, written })
    }
}
