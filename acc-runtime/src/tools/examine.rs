//! Launches a kernel under `ACC_CHECK` and `ACC_COMPARE`.

use super::{buffers, check, compare};
use crate::base::error::Result;
use crate::base::{DeviceType, Launch};
use crate::construct::compute::is_in_kernel;
use crate::construct::region::examine::{Examination, Examiner};
use crate::state::Operation;
use std::cell::Cell;

pub(super) struct CheckAndCompare;

impl Examiner for CheckAndCompare {
    fn wants(&self, device: DeviceType) -> bool {
        (check::is_on(device) || compare::is_on()) && !is_in_kernel()
    }

    unsafe fn examine(&self, examination: &Examination<'_>, run: &dyn Fn(&Launch<'_>) -> Result<()>) -> Result<()> {
        let &Examination { variables, operation, held, launch, serial } = examination;
        let buffers = match operation {
            Some(operation) => buffers::of(variables, Some((&operation.accelerator.lock().table, held))),
            None => buffers::of(variables, None),
        };
        // SAFETY: by the caller's promise these are the kernel's buffers.
        let serial_run = unsafe { compare::SerialRun::run(&buffers, operation, launch.site, serial) }?;
        let race = Cell::new(Ok(()));
        // SAFETY: `discrete` calls this in place of the kernel, and the host can use its memory.
        let checked = || race.set(unsafe { check::run(&buffers, launch.site, serial) });
        let checks = operation.is_some_and(|operation| check::is_on(operation.context.device_type));
        run(&Launch { host: if checks { &checked } else { launch.host }, ..*launch })?;
        race.into_inner()?;
        if let Some(serial_run) = serial_run {
            operation.map_or(Ok(()), Operation::synchronize)?;
            // SAFETY: the kernel has run, and its variables are still borrowed.
            unsafe { serial_run.compare(&buffers) };
        }
        Ok(())
    }
}
