//! The name of a variable.

use crate::base::error::{Error, ErrorCode};

/// A variable as error messages and tools name it.
#[derive(Clone, Copy)]
pub(crate) struct Name {
    /// Empty for the argument of a routine.
    pub text: &'static str,
    pub implicit: bool,
}

impl Name {
    pub const NONE: Self = Self::explicit("");

    pub const fn explicit(text: &'static str) -> Self {
        Self { text, implicit: false }
    }

    pub fn not_present(self) -> Error {
        let fix =
            "put it in a `copy`, `copyin` or `create` clause of an enclosing `data` construct or of `enter_data!`";
        Error::new(ErrorCode::NotPresent, format!("{self} is not present on the device; {fix}"))
    }
}

impl std::fmt::Display for Name {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        if self.text.is_empty() { f.write_str("the data") } else { write!(f, "`{}`", self.text) }
    }
}
