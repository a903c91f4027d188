//! The one way in which errors leave the runtime.

use super::event::RuntimeEvent;
use super::origin::Origin;
use crate::base::error::{Error, Result};
use crate::base::warn;

impl Origin {
    /// Tells the tools of an error that is about to be returned.
    pub fn report<T>(self, result: Result<T>) -> Result<T> {
        result.map_err(|error| {
            let error = error.at(&self.site());
            self.context().emit(|| RuntimeEvent::Error(&error));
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
