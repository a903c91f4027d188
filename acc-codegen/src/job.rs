//! What the user's rustc and the worker tell each other, in files.

use std::path::PathBuf;
use std::process::Command;
use std::{env, fs, io};

use crate::fields::{self, Fields};
use crate::refusal::Refusal;
use crate::rustc::Invocation;

/// Set for the worker, to the job's folder.
const LOWER: &str = "ACC_KERNEL_LOWER";

pub struct Job {
    /// A folder for this job alone.
    pub work: PathBuf,
    pub rustc: Invocation,
    /// Changes with the code of the pass.
    pub version: String,
    /// Whether the kernel crate has debug information.
    pub has_debug_information: bool,
}

pub enum Answer {
    Table {
        /// Empty without kernels.
        source: String,
        /// Whether the types of the kernels' data had to be read from debug information.
        reads_types: bool,
    },
    Refused(Vec<Refusal>),
    /// The kernel crate has to be compiled again, with debug information.
    NeedsDebugInformation {
        /// Whether it is for the types, and not only to explain an error.
        reads_types: bool,
    },
}

impl Job {
    pub fn bitcode(&self) -> PathBuf {
        self.work.join("kernels.bc")
    }

    pub fn send(&self, command: &mut Command) -> io::Result<()> {
        command.env(LOWER, &self.work);
        let mut bytes = fields::join(&[&self.version, &self.has_debug_information]);
        bytes.extend(self.rustc.arguments.iter().flat_map(|argument| fields::join(&[argument])));
        fs::write(self.work.join("job"), bytes)
    }

    /// The job of this process, if it was started for one.
    pub fn receive() -> Option<io::Result<Job>> {
        let read = |work: PathBuf| {
            let bytes = fs::read(work.join("job"))?;
            let mut fields = Fields(&bytes);
            let (version, has_debug_information) =
                fields.next().zip(fields.next()).ok_or(io::ErrorKind::InvalidData)?;
            let rustc = Invocation::new(env::current_exe()?, std::iter::from_fn(|| fields.next()).collect());
            Ok(Job { work, rustc, version, has_debug_information })
        };
        env::var_os(LOWER).map(PathBuf::from).map(read)
    }

    pub fn reply(&self, answer: &Answer) -> io::Result<()> {
        let bytes = match answer {
            Answer::Table { source, reads_types } => fields::join(&[&"table", source, reads_types]),
            Answer::NeedsDebugInformation { reads_types } => fields::join(&[&"debug", reads_types]),
            Answer::Refused(refusals) => {
                let encode = |one: &Refusal| fields::join(&[&one.place.as_deref().unwrap_or(""), &one.message]);
                fields::join(&[&"refused"]).into_iter().chain(refusals.iter().flat_map(encode)).collect()
            }
        };
        fs::write(self.work.join("answer"), bytes)
    }

    pub fn answer(&self) -> io::Result<Answer> {
        let bytes = fs::read(self.work.join("answer"))?;
        decode(Fields(&bytes)).ok_or_else(|| io::Error::other("the lowering left no answer"))
    }
}

fn decode(mut fields: Fields) -> Option<Answer> {
    Some(match fields.next::<String>()?.as_str() {
        "table" => Answer::Table { source: fields.next()?, reads_types: fields.next()? },
        "debug" => Answer::NeedsDebugInformation { reads_types: fields.next()? },
        _ => {
            let refusal = || {
                let place = Some(fields.next::<String>()?).filter(|place| !place.is_empty());
                Some(Refusal { place, message: fields.next()? })
            };
            Answer::Refused(std::iter::from_fn(refusal).collect())
        }
    })
}
