//! Tells the user that a launch has found a loop whose iterations meet.

use crate::base::environment::flag;
use crate::base::error::{Error, ErrorCode};
use crate::base::{lock, warn};
use crate::events::Origin;
use acc_kernels::kernel::Site;
use std::collections::BTreeSet;
use std::fmt::Display;
use std::sync::Mutex;

/// Warns, once for each site, that its loop runs in order because of the use of `variable` in `line`.
///
/// `reason` follows the variable's name, as in "is written by two iterations; use `#[acc::atomic]`".
///
/// # Panics
/// Under `ACC_CHECK`.
#[cold]
pub fn report_in_order(site: &'static Site, variable: &str, line: u32, reason: &dyn Display) {
    static WARNED: Mutex<BTreeSet<(&str, u32)>> = Mutex::new(BTreeSet::new());
    let (origin, file) = (Origin::Directive(site), site.file);
    if origin.check(flag("ACC_CHECK")) {
        let message =
            format!("a race on `{variable}`: the loop can only run in order, since at {file}:{line} it {reason}");
        origin.raise(Error::new(ErrorCode::Execution, message));
    }
    if lock(&WARNED).insert((file, site.line)) {
        warn(format_args!(
            "warning: the loop at {file}:{} runs in order, since `{variable}` at {file}:{line} {reason}",
            site.line
        ));
    }
}
