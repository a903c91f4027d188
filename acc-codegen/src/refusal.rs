//! Why a kernel is not compiled.

/// A compile error.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Refusal {
    /// `Kernel::PLACE` of the construct that reports it. The first invocation reports those with none.
    pub place: Option<String>,
    /// What is wrong, and what to write instead.
    pub message: String,
}

impl Refusal {
    /// Moves the place into the message unless it is among the lines of `places`.
    pub(crate) fn address(self, places: &str) -> Refusal {
        match self.place {
            Some(place) if !places.lines().any(|known| known == place) => {
                let (name, position) = place.split_once(':').unwrap_or(("", &place));
                let note = format!("note: in the compute construct at {position} of the crate `{name}`");
                Refusal { place: None, message: format!("{}\n{note}", self.message) }
            }
            _ => self,
        }
    }
}

pub enum Failure {
    /// It takes source locations to explain why the kernel is refused.
    Unlocated,
    Refused(Vec<String>),
}

/// For failures that are no fault of the program's.
impl From<String> for Failure {
    fn from(error: String) -> Failure {
        Failure::Refused(vec![internal_error(&error)])
    }
}

pub fn internal_error(error: &str) -> String {
    format!(
        "this compute construct could not be compiled for the GPU: {}\n\
         help: this is a limit of acc or of LLVM; without the default feature `nvidia` it builds for the host",
        error.trim_end()
    )
}
