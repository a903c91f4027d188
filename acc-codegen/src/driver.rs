//! The part of the pass that runs inside the user's rustc, and starts the two other processes.
//!
//! The first compiles the crate again as its kernel crate. The second, the worker, is a rustc that only expands
//! `kernel_pass!`, as a way to get a process that has rustc's LLVM and may die of an error in it.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::{env, fs, io};

use crate::job::{Answer, Job};
use crate::refusal::Refusal;
use crate::rustc::{Invocation, files, succeeded};
use crate::target::nvptx::{self, Arch};
use crate::{cache, llvm};

/// Set for the kernel crate's rustc, to the file in which it lists its compute constructs.
const KERNEL_CRATE: &str = "ACC_KERNEL_PASS";

/// A file that exists if the last build had to read types from debug information.
const READS_TYPES: &str = ".reads-types";

/// What the pass came to.
pub enum Outcome {
    /// No code is being built, or the crate has an error that rustc is about to report.
    Skipped,
    /// The pass cannot run here. The crate's table says so by having no entries.
    Unavailable {
        /// Why not, for the warning.
        reason: &'static str,
        /// An expression for that table.
        table: String,
    },
    /// An expression for the crate's table, in terms of the module `gpu`, if it has kernels.
    Compiled(Option<String>),
    /// Kernels do what a GPU cannot.
    Refused(Vec<Refusal>),
}

/// Whether this rustc is compiling a kernel crate.
pub fn is_kernel_crate() -> bool {
    env::var_os(KERNEL_CRATE).is_some()
}

/// Whether this rustc is known to build something that no Rust crate can depend on.
pub fn is_final_crate() -> bool {
    Invocation::current().is_some_and(|rustc| rustc.is_final())
}

/// What tells this crate from others of its name.
pub fn crate_identity() -> String {
    Invocation::current().map(|rustc| rustc.identity()).unwrap_or_default()
}

/// Notes, in the kernel crate, that the errors of `place` have somewhere to go.
pub fn announce(place: &str) -> io::Result<()> {
    let Some(list) = env::var_os(KERNEL_CRATE) else { return Ok(()) };
    writeln!(fs::OpenOptions::new().create(true).append(true).open(list)?, "{place}")
}

/// Where this crate's PTX is kept, if this process is a rustc that builds code.
pub fn kept_folder() -> Option<PathBuf> {
    Invocation::current().filter(|_| !is_kernel_crate()).map(|rustc| rustc.kept_folder())
}

/// Runs the pass for the crate that this process is compiling.
pub fn run() -> Outcome {
    let Some(rustc) = Invocation::current() else { return Outcome::Skipped };
    let unavailable =
        |reason| Outcome::Unavailable { reason, table: nvptx::table(&rustc.crate_name(), Arch::OLDEST, Vec::new()) };
    if let Some(reason) = rustc.obstacle() {
        return unavailable(reason);
    }
    let Some(macros) = this_library().filter(|_| llvm::is_available()) else {
        return unavailable("this rustc has no shared LLVM library with the NVPTX target");
    };
    let kept = rustc.kept_folder();
    let work = kept.join(format!(".work-{}", std::process::id()));
    let outcome = Arch::from_environment().and_then(|_| {
        compile(&rustc, &macros, &kept, &work)
            .map_err(|error| format!("the kernel pass failed in {}: {error}", kept.display()))
    });
    // What is left behind only takes space.
    let _ = fs::remove_dir_all(&work);
    outcome.unwrap_or_else(|message| Outcome::Refused(vec![Refusal { place: None, message }]))
}

fn compile(rustc: &Invocation, macros: &Path, kept: &Path, work: &Path) -> io::Result<Outcome> {
    fs::create_dir_all(work)?;
    forget_kernels(kept)?;
    let (places, reads_types) = (work.join("places"), kept.join(READS_TYPES));
    // Debug information doubles the time of an incremental build, which therefore tries to do without.
    let has_debug_information = rustc.incremental_folder().is_none() || reads_types.exists();
    let version = cache::fingerprint(macros)?;
    let mut job = Job { work: work.into(), rustc: rustc.clone(), version, has_debug_information };
    // A wrong note only costs time.
    let note = |needed| drop(if needed { fs::write(&reads_types, "") } else { fs::remove_file(&reads_types) });
    loop {
        let built = build_kernel_crate(&job, &places)?;
        if built.status.code() == Some(1) {
            fs::write(kept.join("kernel-crate.log"), built.stderr)?;
            return Ok(Outcome::Skipped);
        }
        succeeded("the second rustc", &built)?;
        match lower(&job, macros)? {
            Answer::NeedsDebugInformation { reads_types } => {
                note(reads_types);
                job.has_debug_information = true;
            }
            Answer::Table { source, reads_types } => {
                note(reads_types);
                return Ok(Outcome::Compiled(Some(source).filter(|source| !source.is_empty())));
            }
            Answer::Refused(refusals) => {
                let places = fs::read_to_string(&places).unwrap_or_default();
                return Ok(Outcome::Refused(refusals.into_iter().map(|refusal| refusal.address(&places)).collect()));
            }
        }
    }
}

/// The kernel crate is incremental if the crate is. rustc discards what it has kept when the options change, so each
/// set of them has its folder.
fn build_kernel_crate(job: &Job, places: &Path) -> io::Result<Output> {
    let name = if job.has_debug_information { "acc-kernel-crate-debug" } else { "acc-kernel-crate" };
    let incremental = job.rustc.incremental_folder().map(|folder| folder.join(name));
    let run = |incremental: Option<&Path>| {
        let mut command = job.rustc.kernel_crate(&job.bitcode(), job.has_debug_information, incremental);
        command.env(KERNEL_CRATE, places).output()
    };
    let built = run(incremental.as_deref())?;
    // Status 1 is an error in the program, unless it is about the folder. A damaged folder makes rustc crash.
    let is_sound = |folder: &Path| match built.status.code() {
        Some(0) => true,
        Some(1) => !String::from_utf8_lossy(&built.stderr).contains(&*folder.to_string_lossy()),
        _ => false,
    };
    let Some(folder) = incremental.filter(|folder| !is_sound(folder)) else { return Ok(built) };
    for damaged in files(&folder, &format!("{}-", job.rustc.crate_name()), "") {
        // If it stays, the next build comes here again.
        let _ = fs::remove_dir_all(damaged);
    }
    run(None)
}

fn forget_kernels(kept: &Path) -> io::Result<()> {
    for entry in fs::read_dir(kept)? {
        let path = entry?.path();
        if path.extension().is_some_and(|extension| ["ptx", "ll", "log"].iter().any(|kind| extension == *kind)) {
            // Another build of this crate, with other features, may have got there first.
            let _ = fs::remove_file(path);
        }
    }
    Ok(())
}

fn lower(job: &Job, macros: &Path) -> io::Result<Answer> {
    let source = job.work.join("lower.rs");
    fs::write(&source, "#![no_std]\nacc_macros::kernel_pass! {}\n")?;
    let mut dependency = std::ffi::OsString::from("acc_macros=");
    dependency.push(macros);
    let mut command = Command::new(&job.rustc.program);
    command.arg(source).args(["--edition=2024", "--crate-type=lib", "--emit=metadata", "--extern"]).arg(dependency);
    job.send(command.arg("--out-dir").arg(&job.work))?;
    succeeded("LLVM", &command.env_remove("CARGO_MAKEFLAGS").stdin(Stdio::null()).output()?)?;
    job.answer()
}

/// The file of the macro crate, which this code is linked into.
#[cfg(unix)]
fn this_library() -> Option<PathBuf> {
    use std::ffi::{CStr, OsStr, c_char, c_void};
    use std::os::unix::ffi::OsStrExt;

    unsafe extern "C" {
        fn dladdr(address: *const c_void, info: *mut [*const c_char; 4]) -> i32;
    }
    let mut info = [std::ptr::null(); 4];
    // SAFETY: `Dl_info` is four pointers, of which the first is the file's name, set on success.
    let name = unsafe { (dladdr(this_library as *const c_void, &raw mut info) != 0).then(|| CStr::from_ptr(info[0])) };
    Some(OsStr::from_bytes(name?.to_bytes()).into())
}

#[cfg(not(unix))]
fn this_library() -> Option<PathBuf> {
    None
}
