//! The lowering process: a kernel crate's bitcode in, its kernels or its errors out.

use std::cell::RefCell;
use std::sync::OnceLock;
use std::{fs, process, thread};

use crate::arch::Arch;
use crate::driver::{Answer, Job, Refusal};
use crate::entry::Identity;
use crate::library::Library;
use crate::llvm::{self, Module};
use crate::lower::{Failure, Lowered, Lowering, internal_error};
use crate::plain::Pointers;
use crate::{hints, prepare, table};

/// Each thread has its own copy of the module, so more would cost memory for little.
const MAX_THREADS: usize = 8;
/// LLVM recurses over long chains of instructions.
const STACK_BYTES: usize = 64 << 20;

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
    // A loop with one check left in it, as for `x[column[k]]`, is unrolled like one with none.
    llvm::set_options(&[c"-unroll-runtime-other-exit-predictable"]);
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

fn answer(job: &Job) -> Result<Answer, String> {
    let (arch, library) = (Arch::from_environment()?, Library::new(job));
    let context = arch.context();
    let module = context.parse(&fs::read(job.bitcode()).map_err(|error| error.to_string())?)?;
    let entries = prepare::isolate(&module)?;
    if entries.is_empty() {
        return Ok(Answer::Table(String::new()));
    }
    module.link(context.open(library.core()?)?)?;
    let pointers = Pointers::read(&module);
    let lowering = Lowering { library: &library, pointers: &pointers, located: false };

    // Source locations slow everything down, and only an error needs them.
    let bare = module.clone();
    bare.strip_debug_information();
    let mut results = in_parallel(lowering, arch, &bare.bitcode(), &entries)?;
    let wants_description = |result: &Kernel| matches!(result.outcome, Err(Failure::Describe));
    let unexplained: Vec<_> = results.extract_if(.., |result| wants_description(result)).map(|one| one.entry).collect();
    if !unexplained.is_empty() {
        results.extend(in_parallel(Lowering { located: true, ..lowering }, arch, &module.bitcode(), &unexplained)?);
    }
    conclude(job, arch, results)
}

struct Kernel {
    entry: String,
    place: String,
    outcome: Result<Lowered, Failure>,
}

fn in_parallel(lowering: Lowering, arch: Arch, bitcode: &[u8], entries: &[String]) -> Result<Vec<Kernel>, String> {
    let threads = thread::available_parallelism().map_or(1, |count| count.get().min(MAX_THREADS));
    let share = |entries| {
        let context = arch.context();
        let module = context.parse(bitcode)?;
        prepare::keep_only(&module, entries)?;
        // Flattening them together simplifies what they have in common once. The schedules go first, while they are
        // small: otherwise each of their layers would copy and simplify the loop's body, in dead branches too.
        prepare::flatten(&module, &prepare::bodies(&module))?;
        prepare::flatten(&module, &[])?;
        hints::apply_fastmath(&module);
        divide(lowering, module, entries)
    };
    thread::scope(|scope| {
        let spawn =
            |entries| thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, move || share(entries));
        let workers: Vec<_> = entries.chunks(entries.len().div_ceil(threads)).map(spawn).collect();
        let mut kernels = Vec::new();
        for worker in workers {
            let joined = worker.map_err(|error| error.to_string())?.join();
            kernels.extend(joined.unwrap_or_else(|panic| Err(panic_message(&*panic)))?);
        }
        Ok(kernels)
    })
}

fn panic_message(panic: &(dyn std::any::Any + Send)) -> String {
    let literal = panic.downcast_ref::<&str>().map(|text| text.to_string());
    literal.or_else(|| panic.downcast_ref::<String>().cloned()).unwrap_or_default()
}

/// Halves the module until each part has one kernel, so that nothing is copied more than log n times.
fn divide(lowering: Lowering, module: Module, entries: &[String]) -> Result<Vec<Kernel>, String> {
    if let [entry] = entries {
        let identity = Identity::take(&module).ok_or("a kernel's id or place is not a constant")?;
        let place = identity.place.clone();
        PLACE.set(Some(place.clone()));
        let outcome = lowering.kernel(module, entry, identity);
        PLACE.set(None);
        return Ok(vec![Kernel { entry: entry.clone(), place, outcome }]);
    }
    let (first, second) = entries.split_at(entries.len() / 2);
    let mut kernels = Vec::new();
    for (module, entries) in [(module.clone(), first), (module, second)] {
        prepare::keep_only(&module, entries)?;
        kernels.extend(divide(lowering, module, entries)?);
    }
    Ok(kernels)
}

fn conclude(job: &Job, arch: Arch, results: Vec<Kernel>) -> Result<Answer, String> {
    let (mut kernels, mut refusals) = (Vec::new(), Vec::new());
    for Kernel { place, outcome, .. } in results {
        match outcome {
            Ok(kernel) => kernels.push(kernel),
            Err(Failure::Describe) => unreachable!("it was lowered again, with source locations"),
            Err(Failure::Refused(errors)) => {
                refusals.extend(errors.into_iter().map(|message| Refusal { place: Some(place.clone()), message }));
            }
        }
    }
    if !refusals.is_empty() {
        // The instances of a generic loop tend to fail alike.
        refusals.sort();
        refusals.dedup();
        return Ok(Answer::Refused(refusals));
    }
    let folder = job.rustc.kept_folder();
    for kernel in &kernels {
        for (extension, text) in [("ptx", &kernel.ptx), ("ll", &kernel.ir)] {
            let path = folder.join(kernel.identity.name()).with_extension(extension);
            fs::write(&path, text).map_err(|error| format!("{}: {error}", path.display()))?;
        }
    }
    Ok(Answer::Table(table::source(&job.rustc.crate_name(), arch, kernels)))
}
