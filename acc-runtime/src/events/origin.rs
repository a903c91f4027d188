//! The place that the runtime is working for.

use acc_kernels::kernel::Site;
use std::panic::Location;

/// The directive or the call of a routine that the runtime is working for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Origin {
    Directive(&'static Site),
    Routine(&'static str, &'static Location<'static>),
}

impl Origin {
    #[track_caller]
    pub fn routine(name: &'static str) -> Self {
        Self::Routine(name, Location::caller())
    }

    pub fn site(self) -> Site {
        match self {
            Self::Directive(site) => Site { ..*site },
            Self::Routine(construct, at) => {
                Site { construct, file: at.file(), line: at.line(), end_line: at.line(), function: "" }
            }
        }
    }

    pub fn is_compute(self) -> bool {
        matches!(self, Self::Directive(Site { construct: "parallel" | "serial" | "kernels", .. }))
    }
}

impl std::fmt::Display for Origin {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Site { file, line, .. } = self.site();
        write!(f, "{file}:{line}")
    }
}
