//! The modes of execution.

use acc_kernels::kernel::{Levels, VECTOR, WORKER};

/// On whose behalf a thread runs a piece of code (1.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mode {
    /// Worker-single and vector-single.
    Gang,
    /// Worker-partitioned and vector-single.
    Worker,
    /// Its own.
    Thread,
}

impl Mode {
    /// The mode inside forks that were granted these levels.
    pub fn under(taken: Levels) -> Mode {
        match taken {
            0 => Mode::Gang,
            WORKER => Mode::Worker,
            _ => Mode::Thread,
        }
    }

    /// The prelude's name for the threads that run this mode together.
    pub fn team(self) -> u32 {
        if self == Mode::Worker { VECTOR } else { WORKER | VECTOR }
    }
}
