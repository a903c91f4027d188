//! Runs one test on each device. The device belongs to the process, so the test runs again in a child for each.
#![allow(dead_code, reason = "each test binary uses a part")]

mod setup;
pub mod user;

pub use setup::Setup;

use std::ffi::OsStr;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, thread};

/// Set in the children.
const CHILD: &str = "ACC_TEST_CHILD";

/// Set it to 1 to run `nvidia` on the machine's own GPU instead of under `acc-sim`.
const REAL_GPU: &str = "ACC_TEST_GPU";

/// Set it to a list such as `host,discrete` to leave the other devices out.
const ONLY: &str = "ACC_TEST_DEVICES";

/// Set it to run the tests of `ACC_DEVICE_TYPE` in this process where they allow it, since starting one under
/// valgrind takes a second. They must then run one at a time.
const IN_PROCESS: &str = "ACC_TEST_IN_PROCESS";

pub const DEVICES: &[&str] =
    if cfg!(feature = "nvidia") { &["host", "discrete", "nvidia"] } else { &["host", "discrete"] };

/// The project's own target folder.
pub fn target() -> &'static Path {
    Path::new(env!("CARGO_TARGET_TMPDIR")).parent().expect("it is in the target folder")
}

/// The files with an extension in a folder and below it, but for those in cargo's target folders.
pub fn files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let within = |path: PathBuf| if path.is_dir() { files(&path, extension) } else { vec![path] };
    let entries = entries.filter(|path| !path.ends_with("target") || path.ends_with("src/target"));
    entries.flat_map(within).filter(|path| path.extension().is_some_and(|own| own == extension)).collect()
}

/// A command that runs `program` on a device.
pub fn command(program: impl AsRef<OsStr>, device: &str) -> Command {
    command_with(program, device, &[])
}

/// The same with these variables. If one needs the simulator, that is `nvidia` even on a machine with a GPU.
pub fn command_with(program: impl AsRef<OsStr>, device: &str, variables: &[(&str, &str)]) -> Command {
    // A test can do without the simulator's checks, but not without its logs, its failures or its hardware.
    let needs_simulator = |&(name, _): &(&str, &str)| {
        name == REAL_GPU || name.starts_with("ACC_SIM_") && !matches!(name, "ACC_SIM_LEAKS" | "ACC_SIM_CHECK")
    };
    let simulated = device == "nvidia" && (Setup::simulates() || variables.iter().any(needs_simulator));
    let mut command = if simulated { acc_sim::command(program).unwrap() } else { Command::new(program) };
    if simulated {
        command.env_remove(REAL_GPU);
    } else {
        // The tests count on one GPU.
        let visible = env::var("CUDA_VISIBLE_DEVICES").unwrap_or("0".into());
        command.env("CUDA_VISIBLE_DEVICES", visible.split(',').next().unwrap_or_default());
    }
    command.env("ACC_DEVICE_TYPE", device).env("RUST_BACKTRACE", "0").envs(variables.iter().copied());
    command
}

/// Runs the calling test in a child with these variables, and returns its standard output and error.
/// In that child it runs `test`, and returns nothing.
pub fn in_child(device: &str, variables: &[(&str, &str)], test: impl FnOnce()) -> Option<(String, String)> {
    if env::var_os(CHILD).is_some() {
        test();
        return None;
    }
    let mut child = command_with(env::current_exe().unwrap(), device, variables);
    child.args(["--exact", thread::current().name().unwrap(), "--nocapture", "--include-ignored"]);
    let (out, err) = succeed(child.env(CHILD, "1"));
    assert!(out.contains("1 passed"), "on {device}:\n{out}\n{err}");
    Some((out, err))
}

pub fn is_tested(device: &str) -> bool {
    let only = env::var(ONLY).unwrap_or(DEVICES.join(","));
    assert!(only.split(',').all(|name| DEVICES.contains(&name)), "{ONLY} is {only:?}; name some of {DEVICES:?}");
    only.split(',').any(|name| name == device)
}

pub fn on_devices(devices: &[&str], test: impl Fn()) {
    Setup::on(devices).run(test);
}

pub fn on_every_device(test: impl Fn()) {
    on_devices(DEVICES, test);
}

pub fn on_own_memory(test: impl Fn()) {
    Setup::own_memory().run(test);
}

/// The message that `code` panics with.
#[track_caller]
pub fn panic_message<R>(code: impl FnOnce() -> R) -> String {
    let payload = catch_unwind(AssertUnwindSafe(code)).err().expect("it should have panicked");
    payload.downcast::<String>().map_or_else(|other| other.downcast::<&str>().unwrap().to_string(), |text| *text)
}

/// Checks that `code` panics with this error and a place, and returns the message.
#[track_caller]
pub fn fails<R>(error: acc::ErrorCode, code: impl FnOnce() -> R) -> String {
    let message = panic_message(code);
    assert!(message.starts_with(&format!("{} at ", error.name())), "expected {error:?}: {message}");
    message
}

/// The standard output and error of a command that must succeed.
pub fn succeed(command: &mut Command) -> (String, String) {
    let output = command.output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    assert!(output.status.success(), "{command:?} ended with {}\n{out}\n{err}", output.status);
    (out, err)
}
