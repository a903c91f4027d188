//! The tools that environment variables turn on. They subscribe to events and install hooks, so no
//! layer above names them.

mod buffers;
pub mod callbacks;
mod check;
mod compare;
mod examine;
mod exit;
mod interval;
mod notify;
mod stopwatch;
mod time;
mod trace;

use crate::base::environment::flag;
use crate::base::error::{Error, Result};
use crate::base::lock;
use crate::construct::region;
use crate::events::{self, Subscriber};
use acc_kernels::kernel::Site;
use std::cell::Cell;
use std::collections::BTreeSet;
use std::sync::{Mutex, OnceLock};

/// Starts the tools that the environment asks for, the first time that it is called.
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
    let (compared, checked) = (compare::start()?, flag("ACC_CHECK")?);
    if checked {
        check::start();
    }
    if compared || checked {
        region::examine::install(&examine::CheckAndCompare);
    }
    // With a subscriber, a region on the host takes the path on which it can be compared.
    let listens = notified || timed || traced || compared;
    if listens || checked {
        exit::announce();
    }
    // The stopwatch hands on what it has measured before the next two report at exit.
    let subscribers: [(bool, Subscriber); _] = [
        (listens, exit::on_event),
        (notified, notify::on_event),
        (timed || traced, stopwatch::on_event),
        (timed, time::on_event),
        (traced, trace::on_event),
    ];
    subscribers.into_iter().filter(|(wanted, _)| *wanted).for_each(|(_, subscriber)| events::subscribe(subscriber));
    #[cfg(unix)]
    callbacks::library::load()?;
    Ok(())
}

/// Whether a kind of warning has not been given yet for this variable at this directive.
fn first_time(warning: &'static str, variable: &'static str, site: &Site) -> bool {
    static GIVEN: Mutex<BTreeSet<(&str, &str, &str, u32)>> = Mutex::new(BTreeSet::new());
    lock(&GIVEN).insert((warning, variable, site.file, site.line))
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
