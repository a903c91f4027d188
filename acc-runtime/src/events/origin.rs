//! The place that the runtime is working for, and the one way in which errors leave it.

use crate::base::error::{Error, Result};
use crate::base::{DeviceType, current_device, warn};
use crate::events::{Scene, What};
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

    pub fn on_host(self) -> Scene {
        Scene { origin: self, device_type: DeviceType::Host, device_number: 0, queue: None, stream: None }
    }

    /// On the thread's device, whichever that is.
    pub fn scene(self) -> Scene {
        let (device_type, device_number) = current_device::identity();
        Scene { origin: self, device_type, device_number, queue: None, stream: None }
    }

    /// Tells the tools of an error that is about to be returned.
    pub fn report<T>(self, result: Result<T>) -> Result<T> {
        result.map_err(|error| {
            let error = error.at(&self.site());
            self.scene().emit(|| What::Error(&error));
            error
        })
    }

    /// Tells the tools of an error and panics with it.
    #[inline]
    #[track_caller]
    pub fn check<T>(self, result: Result<T>) -> T {
        match result {
            Ok(value) => value,
            Err(error) => self.raise(error),
        }
    }

    #[cold]
    #[track_caller]
    pub fn raise(self, error: Error) -> ! {
        let Err(error) = self.report::<std::convert::Infallible>(Err(error));
        panic!("{error}")
    }

    /// For a destructor, where a second panic would abort the process.
    #[track_caller]
    pub fn check_in_drop(self, result: Result<()>) {
        if !std::thread::panicking() {
            self.check(result);
        } else if let Err(error) = self.report(result) {
            warn(format_args!("while unwinding: {error}"));
        }
    }
}

impl std::fmt::Display for Origin {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Site { file, line, .. } = self.site();
        write!(f, "{file}:{line}")
    }
}
