//! The process that calls LLVM: a kernel crate's bitcode in, its kernels or its errors out.

use std::cell::RefCell;
use std::sync::OnceLock;
use std::{fs, process};

use crate::cache::{self, Cache};
use crate::checks::plain;
use crate::isolate::{self, Isolated};
use crate::job::{Answer, Job};
use crate::library::Library;
use crate::llvm::{self, Context, Digest, Processor};
use crate::refusal::{Failure, Refusal, internal_error};
use crate::split::{self, Source, Unit};
use crate::target::nvptx::{self, Arch, Compiled};
use crate::{parallel, prepare};

/// A crate's cache has room for this many entries beyond twice its kernels: for two sets of features, or for an edit
/// that is taken back.
const SPARE_ENTRIES: usize = 16;

static JOB: OnceLock<Job> = OnceLock::new();

thread_local! {
    /// The construct that this thread is lowering, for the report of a fatal error.
    static PLACE: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// Does the job that this process was started for, if any, and then ends it.
pub fn serve() {
    let Some(job) = Job::receive() else { return };
    let job = JOB.get_or_init(|| job.expect("the job's file is readable"));
    llvm::on_fatal_error(|reason| finish(&failed(reason)));
    // The upgrade would verify each module that has debug information, which this very LLVM has written.
    llvm::set_options(&[nvptx::LLVM_OPTIONS, &[c"-disable-auto-upgrade-debug-info"]].concat());
    finish(&answer(job).unwrap_or_else(|error| failed(&error)))
}

fn failed(error: &str) -> Answer {
    Answer::Refused(vec![Refusal { place: PLACE.take(), message: internal_error(error) }])
}

fn finish(answer: &Answer) -> ! {
    // A second thread that fails waits here for the process to end.
    static WRITTEN: OnceLock<bool> = OnceLock::new();
    unsafe extern "C" {
        safe fn _exit(status: i32) -> !;
    }
    if *WRITTEN.get_or_init(|| JOB.get().is_some_and(|job| job.reply(answer).is_ok())) {
        // `exit` would run LLVM's destructors under the other threads.
        _exit(0)
    }
    process::abort()
}

/// What all the kernels of a crate are compiled with.
struct Session<'a> {
    processor: Processor,
    library: Library<'a>,
    cache: Cache<'a>,
    /// All that decides a kernel's output, beside its unit.
    settings: String,
}

/// The outcome of one unit.
struct Outcome {
    entry: String,
    source: Source,
    result: Result<Compiled, Failure>,
}

fn answer(job: &Job) -> Result<Answer, String> {
    let arch = Arch::from_environment()?;
    let session = Session::new(job, arch)?;
    let bitcode = fs::read(job.bitcode()).map_err(|error| error.to_string())?;
    // The process is about to end, and freeing a large context takes long.
    let context = Box::leak(Box::new(Context::new(&session.processor)));
    let Some(kernels) = isolate::isolate(context.parse(&bitcode)?)? else {
        session.cache.evict(SPARE_ENTRIES);
        return Ok(Answer::Table { source: String::new(), reads_types: false });
    };
    let reads_types = plain::needs_debug_information(&kernels.module);
    if reads_types && !job.has_debug_information {
        return Ok(Answer::NeedsDebugInformation { reads_types });
    }

    // Source locations slow everything down and change with every edit, and only an error needs them.
    let mut outcomes = session.compile(kernels, false)?;
    session.cache.evict(2 * outcomes.len() + SPARE_ENTRIES);
    let unlocated = outcomes.extract_if(.., |outcome| matches!(outcome.result, Err(Failure::Unlocated)));
    let entries: Vec<_> = unlocated.map(|outcome| outcome.entry).collect();
    if !entries.is_empty() {
        if !job.has_debug_information {
            return Ok(Answer::NeedsDebugInformation { reads_types });
        }
        let kernels = isolate::isolate(context.parse(&bitcode)?)?.expect("it had kernels before");
        outcomes.extend(session.compile(Isolated { entries, ..kernels }, true)?);
    }
    let kernels = match gather(outcomes) {
        Ok(kernels) => kernels,
        Err(refusals) => return Ok(Answer::Refused(refusals)),
    };
    keep_files(job, &kernels)?;
    Ok(Answer::Table { source: nvptx::table(&job.rustc.crate_name(), arch, kernels), reads_types })
}

impl<'a> Session<'a> {
    fn new(job: &'a Job, arch: Arch) -> Result<Session<'a>, String> {
        let compiler = cache::fingerprint(&job.rustc.program).map_err(|error| error.to_string())?;
        let processor = arch.processor();
        Ok(Session {
            settings: format!("{} {compiler} {:?} {processor:?}", job.version, job.rustc.platform()),
            processor,
            library: Library::new(&job.rustc, &job.work, Arch::OLDEST.processor()),
            cache: Cache::new(job.rustc.kept_folder().join(".cache"), &job.work),
        })
    }

    /// With `is_located` the kernels keep their source locations.
    fn compile(&self, kernels: Isolated, is_located: bool) -> Result<Vec<Outcome>, String> {
        let module = &kernels.module;
        plain::classify(module);
        if !is_located {
            module.strip_debug_information();
        }
        isolate::simplify(module)?;
        module.link(module.context.open(self.library.core()?)?)?;
        let units = split::split(kernels, &self.processor)?;
        parallel::map(&units, |unit| {
            PLACE.set(Some(unit.source.place.clone()));
            let result = self.kernel(unit, is_located);
            PLACE.set(None);
            Outcome { entry: unit.entry.clone(), source: unit.source.clone(), result }
        })
    }

    /// An error is never cached.
    fn kernel(&self, unit: &Unit, is_located: bool) -> Result<Compiled, Failure> {
        let key = Digest::of(&[self.settings.as_bytes(), &unit.digest.0]);
        if let Some(compiled) = self.cache.get(key).and_then(|bytes| Compiled::decode(&bytes)) {
            let name = nvptx::entry_name(&unit.source, compiled.signature);
            return Ok(compiled.renamed(name));
        }
        let context = Context::new(&self.processor);
        let kernel = prepare::prepare(&context, unit, is_located)?;
        let name = nvptx::entry_name(&unit.source, kernel.signature);
        let compiled = nvptx::lower(kernel, name, &self.library)?;
        // A cache that cannot be written only costs time.
        let _ = self.cache.put(key, &compiled.encode());
        Ok(compiled)
    }
}

/// All kernels, or all errors.
fn gather(outcomes: Vec<Outcome>) -> Result<Vec<(Compiled, Source)>, Vec<Refusal>> {
    let (mut kernels, mut refusals) = (Vec::new(), Vec::new());
    for Outcome { source, result, .. } in outcomes {
        match result {
            Ok(kernel) => kernels.push((kernel, source)),
            Err(Failure::Unlocated) => unreachable!("it was compiled again, with source locations"),
            Err(Failure::Refused(errors)) => {
                refusals
                    .extend(errors.into_iter().map(|message| Refusal { place: Some(source.place.clone()), message }));
            }
        }
    }
    // The instances of a generic loop tend to fail alike.
    refusals.sort();
    refusals.dedup();
    if refusals.is_empty() { Ok(kernels) } else { Err(refusals) }
}

fn keep_files(job: &Job, kernels: &[(Compiled, Source)]) -> Result<(), String> {
    let folder = job.rustc.kept_folder();
    for (kernel, _) in kernels {
        for (extension, text) in [("ptx", &kernel.ptx), ("ll", &kernel.ir)] {
            let path = folder.join(&kernel.name).with_extension(extension);
            fs::write(&path, text).map_err(|error| format!("{}: {error}", path.display()))?;
        }
    }
    Ok(())
}
