//! What every call passes through: the lock, injected failures and the log. Also the check at exit.

use std::ffi::{c_int, c_void};
use std::process;
use std::sync::atomic::{AtomicI32, AtomicU32, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use crate::perform::IN_HOST_FUNCTION;
use crate::report::{self, Journal};
use crate::settings::{FAULT_STATUS, Settings};
use crate::state::Driver;
use crate::status::{NOT_INITIALIZED, NOT_PERMITTED, OUT_OF_MEMORY, Result, SUCCESS, Status, UNKNOWN, require};

unsafe extern "C" {
    fn on_exit(handler: extern "C" fn(c_int, *mut c_void), argument: *mut c_void) -> c_int;
    fn fflush(stream: *mut c_void) -> c_int;
    safe fn _exit(status: c_int) -> !;
}

pub struct Gate {
    pub driver: Driver,
    log: Journal,
    /// The calls so far that `ACC_SIM_FAIL` counts.
    counted: u64,
    pub calls: u64,
}

/// The process that first called the driver, or 0.
static OWNER: AtomicU32 = AtomicU32::new(0);
static EXIT_STATUS: AtomicI32 = AtomicI32::new(0);

static GATE: OnceLock<Mutex<Gate>> = OnceLock::new();

fn open(exports: &[&str]) -> Mutex<Gate> {
    extern "C" fn remember(status: c_int, _: *mut c_void) {
        EXIT_STATUS.store(status, Ordering::Relaxed);
    }
    let gate = Gate::new(exports).unwrap_or_else(|message| {
        report::note(message);
        _exit(2)
    });
    OWNER.store(process::id(), Ordering::Relaxed);
    // SAFETY: the handler ignores its argument, and the library is never unloaded.
    unsafe { on_exit(remember, std::ptr::null_mut()) };
    Mutex::new(gate)
}

/// A destructor runs after the program's own exit handlers, which may still release things.
#[used]
#[unsafe(link_section = ".fini_array")]
static AT_EXIT: extern "C" fn() = at_exit;

extern "C" fn at_exit() {
    if OWNER.load(Ordering::Relaxed) != process::id() {
        return;
    }
    // Another thread may be in the middle of a long kernel.
    if let Some(Ok(gate)) = GATE.get().map(Mutex::try_lock)
        && gate.driver.settings.leaks
    {
        gate.driver.leaks().iter().for_each(|leak| report::fault(format_args!("left at exit: {leak}")));
    }
    if report::any_fault() && EXIT_STATUS.load(Ordering::Relaxed) == 0 {
        // SAFETY: a null stream means all of them.
        unsafe { fflush(std::ptr::null_mut()) };
        _exit(FAULT_STATUS);
    }
}

/// The driver has been called.
pub fn lock() -> MutexGuard<'static, Gate> {
    GATE.get().expect("the first call opens it").lock().unwrap_or_else(PoisonError::into_inner)
}

impl Gate {
    fn new(exports: &[&str]) -> std::result::Result<Self, String> {
        let settings = Settings::from_env()?;
        let log = Journal::open("ACC_SIM_LOG", settings.log.as_deref())?;
        let stats = Journal::open("ACC_SIM_STATS", settings.stats.as_deref())?;
        if let Some(name) = settings.fail.as_ref().and_then(|failure| failure.name.as_deref())
            && !exports.iter().any(|known| base_name(known) == name)
        {
            return Err(format!("ACC_SIM_FAIL names `{name}`, which the simulated driver does not have"));
        }
        Ok(Self { driver: Driver::new(settings, stats), log, counted: 0, calls: 0 })
    }

    /// The error that `ACC_SIM_FAIL` wants from this call.
    fn injected(&mut self, name: &str) -> Option<Status> {
        let failure = self.driver.settings.fail.as_ref()?;
        if failure.name.as_ref().is_some_and(|chosen| chosen != name) {
            return None;
        }
        self.counted += 1;
        let default = if name.contains("Alloc") { OUT_OF_MEMORY } else { UNKNOWN };
        (self.counted == failure.ordinal).then(|| failure.code.map_or(default, Status))
    }
}

fn base_name(name: &str) -> &str {
    name.split_once('_').map_or(name, |(base, _)| base)
}

/// Calls `name`, one of `exports`. `arguments` adds them to a line of the log, given whether the call succeeded.
pub fn call(
    exports: &[&str],
    name: &str,
    body: &dyn Fn(&mut Driver) -> Result,
    arguments: &dyn Fn(bool, &mut String),
) -> Status {
    if IN_HOST_FUNCTION.get() {
        return NOT_PERMITTED;
    }
    // CUDA does not survive a fork, and the lock may have been held when it happened.
    if ![0, process::id()].contains(&OWNER.load(Ordering::Relaxed)) {
        return NOT_INITIALIZED;
    }
    GATE.get_or_init(|| open(exports));
    let (gate, name) = (&mut *lock(), base_name(name));
    gate.calls += 1;
    let injected = gate.injected(name);
    let driver = &mut gate.driver;
    (driver.blocked, driver.launched) = (false, None);

    // A program cannot do more about a failed release than try it, so that must not count as its leak.
    let releases = ["Free", "Destroy", "Unload", "Release", "Unregister"].iter().any(|verb| name.contains(verb));
    let mut status = SUCCESS;
    if injected.is_none() || releases {
        let may_call = driver.is_initialised || matches!(name, "cuInit" | "cuDriverGetVersion");
        status = require(may_call, NOT_INITIALIZED).and_then(|()| body(driver)).err().unwrap_or(SUCCESS);
    }
    if let Some(injected) = injected {
        status = injected;
        if let (true, Ok((context, _))) = (status.is_sticky(), driver.current_context()) {
            driver.poison(context, status);
        }
    }

    gate.log.append(|| {
        let mut line = name.to_string();
        line.extend(driver.launched.as_ref().map(|kernel| format!(" kernel={kernel}")));
        arguments(status == SUCCESS, &mut line);
        let marks = [(driver.blocked, " [blocks]"), (injected.is_some(), " [injected]")];
        let marks: String = marks.iter().filter(|(applies, _)| *applies).map(|(_, mark)| *mark).collect();
        format!("{line} -> {status}{marks}")
    });
    status
}
