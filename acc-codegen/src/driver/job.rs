//! What the user's rustc and the lowering process tell each other: files of fields that end in zero bytes.

use std::path::PathBuf;
use std::process::Command;
use std::{env, fs, io};

use super::Invocation;

/// Set for the lowering process, to the job's folder.
const LOWER: &str = "ACC_KERNEL_LOWER";

pub struct Job {
    /// A folder for this job alone.
    pub work: PathBuf,
    pub rustc: Invocation,
}

pub enum Answer {
    /// The source of the table, empty without kernels.
    Table(String),
    Refused(Vec<Refusal>),
}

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
    pub(super) fn address(self, places: &str) -> Refusal {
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

impl Job {
    pub fn bitcode(&self) -> PathBuf {
        self.work.join("kernels.bc")
    }

    fn write<'a>(&self, file: &str, fields: impl IntoIterator<Item = &'a str>) -> io::Result<()> {
        fs::write(self.work.join(file), fields.into_iter().flat_map(|field| [field, "\0"]).collect::<String>())
    }

    pub(super) fn send(&self, command: &mut Command) -> io::Result<()> {
        command.env(LOWER, &self.work);
        self.write("job", self.rustc.arguments.iter().map(String::as_str))
    }

    /// The job of this process, if it was started for one.
    pub fn receive() -> Option<io::Result<Job>> {
        let work = PathBuf::from(env::var_os(LOWER)?);
        Some(fs::read_to_string(work.join("job")).and_then(|text| {
            let arguments = text.split_terminator('\0').map(str::to_owned).collect();
            Ok(Job { work, rustc: Invocation::new(env::current_exe()?, arguments) })
        }))
    }

    pub fn reply(&self, answer: &Answer) -> io::Result<()> {
        match answer {
            Answer::Table(source) => self.write("answer", ["table", source]),
            Answer::Refused(refusals) => {
                let fields = refusals.iter().flat_map(|one| [one.place.as_deref().unwrap_or(""), &one.message]);
                self.write("answer", ["refused"].into_iter().chain(fields))
            }
        }
    }

    pub(super) fn answer(&self) -> io::Result<Answer> {
        let text = fs::read_to_string(self.work.join("answer"))?;
        let refusal = |pair: &[&str]| Refusal {
            place: Some(pair[0].to_owned()).filter(|place| !place.is_empty()),
            message: pair[1].to_owned(),
        };
        match text.split_terminator('\0').collect::<Vec<_>>()[..] {
            ["table", source] => Ok(Answer::Table(source.to_owned())),
            ["refused", ref pairs @ ..] => Ok(Answer::Refused(pairs.chunks_exact(2).map(refusal).collect())),
            _ => Err(io::Error::other("the lowering left no answer")),
        }
    }
}
