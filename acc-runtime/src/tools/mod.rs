//! The tools that environment variables turn on. They listen to the events of chapter 5.

pub mod callbacks;
pub(crate) mod check;
pub(crate) mod compare;
pub(crate) mod examine;
mod notify;
mod stopwatch;
mod time;
mod trace;

use crate::base::environment::flag;
use crate::base::error::{Error, Result};
use crate::base::os::atexit;
use crate::events::{self, Edge, What};
use acc_kernels::kernel::Site;
use std::cell::Cell;
use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

/// Starts the tools that the environment asks for, the first time that it is called.
#[inline]
pub(crate) fn start() -> Result<()> {
    static STARTED: OnceLock<Result<()>> = OnceLock::new();
    thread_local! {
        /// A tools library may call routines while it registers.
        static STARTING: Cell<bool> = const { Cell::new(false) };
    }
    match STARTED.get() {
        Some(started) => started.as_ref().copied().map_err(Error::clone),
        None if STARTING.replace(true) => Ok(()),
        None => STARTED.get_or_init(read_environment).clone(),
    }
}

fn read_environment() -> Result<()> {
    let (notified, timed, traced) = (notify::start()?, flag("ACC_TIME")?, trace::start()?);
    // The stopwatch hands on what it has measured before the next two report at exit.
    let tools: &[(bool, events::Tool)] = &[
        (notified, notify::hear),
        (timed || traced, stopwatch::hear),
        (timed, time::hear),
        (traced, trace::hear),
        // With a listener, a region on the host takes the path on which it can be examined.
        (compare::start()?, |_, _| {}),
    ];
    if flag("ACC_CHECK")? {
        announce_exit();
        check::start();
    }
    for &(_, tool) in tools.iter().filter(|(wanted, _)| *wanted) {
        announce_exit();
        events::subscribe(tool);
    }
    #[cfg(unix)]
    crate::tools::callbacks::library::load()?;
    Ok(())
}

/// Arranges for the runtime shutdown event when this process exits, but not when a forked child does.
pub(crate) fn announce_exit() {
    PROCESS.get_or_init(|| {
        at_exit();
        std::process::id()
    });
}

static PROCESS: OnceLock<u32> = OnceLock::new();

fn at_exit() {
    static DONE: AtomicBool = AtomicBool::new(false);
    extern "C" fn shut_down() {
        if PROCESS.get() == Some(&std::process::id()) && !DONE.swap(true, Ordering::Relaxed) {
            check::report_leftovers();
            events::end();
        }
    }
    atexit(shut_down);
}

/// Exit handlers run last to first, and ours must come before those that a device's driver has added.
pub(crate) fn exit_before_drivers(what: What<'_>) {
    if matches!(what, What::DeviceInit(Edge::End)) {
        at_exit();
    }
}

/// Whether a kind of warning has not been given yet for this variable at this directive.
fn first_time(warning: &'static str, variable: &'static str, site: &Site) -> bool {
    static GIVEN: Mutex<BTreeSet<(&str, &str, &str, u32)>> = Mutex::new(BTreeSet::new());
    lock(&GIVEN).insert((warning, variable, site.file, site.line))
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Columns that are as wide as their cells. Those that `left` names hold text, and the others numbers.
pub(crate) fn table<const N: usize>(rows: &[[String; N]], left: &[usize]) -> String {
    let widths: [usize; N] =
        std::array::from_fn(|at| rows.iter().map(|row| row[at].chars().count()).max().unwrap_or(0));
    let cell = |(at, text): (usize, &String)| {
        if left.contains(&at) { format!("  {text:<0$}", widths[at]) } else { format!("  {text:>0$}", widths[at]) }
    };
    rows.iter().map(|row| format!("\n{}", row.iter().enumerate().map(cell).collect::<String>().trim_end())).collect()
}
