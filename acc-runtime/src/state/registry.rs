//! The devices of this process. A type is probed when it is first asked for.

use super::start::environment;
use crate::backend::{self, BACKENDS, Backend, Execution, host};
use crate::base::error::{Error, ErrorCode, Result};
use crate::base::{DeviceType, warn};
use crate::memory::Accelerator;
use std::sync::{Once, OnceLock};

/// A device that exists.
#[derive(Clone, Copy)]
pub(crate) enum Target {
    Host,
    Accelerator(&'static Accelerator),
}

impl Target {
    pub fn identity(self) -> (DeviceType, usize) {
        self.accelerator().map_or((DeviceType::Host, 0), Accelerator::identity)
    }

    pub fn backend(self) -> &'static dyn Backend {
        self.accelerator().map_or(&host::Host, |accelerator| accelerator.backend)
    }

    pub fn accelerator(self) -> Option<&'static Accelerator> {
        match self {
            Self::Host => None,
            Self::Accelerator(accelerator) => Some(accelerator),
        }
    }
}

/// In the order of [`BACKENDS`].
static PROBED: [OnceLock<Result<Vec<Accelerator>>>; BACKENDS.len()] = [const { OnceLock::new() }; _];

fn accelerators(backend: &'static dyn Backend) -> Result<&'static [Accelerator]> {
    PROBED[backend::position(backend)].get_or_init(|| probe(backend)).as_deref().map_err(Error::clone)
}

fn probe(backend: &'static dyn Backend) -> Result<Vec<Accelerator>> {
    let devices = backend.probe().map_err(|unavailable| {
        if let Some(why) = unavailable.surprise
            && environment().is_ok_and(|given| given.device_type == DeviceType::Default)
        {
            warn(format_args!("warning: running on the host, because {why}"));
        }
        unavailable.error
    })?;
    Ok((0..).zip(devices).map(|(number, device)| Accelerator::new(backend, number, device)).collect())
}

/// The accelerators that have been probed, without probing more.
pub(crate) fn known() -> impl Iterator<Item = &'static Accelerator> {
    PROBED.iter().filter_map(|probed| probed.get()?.as_ref().ok()).flatten()
}

/// The accelerator with this type and number, if it has been probed.
pub(crate) fn find(device_type: DeviceType, number: usize) -> Option<&'static Accelerator> {
    PROBED[backend::position(backend::of(device_type)?)].get()?.as_ref().ok()?.get(number)
}

fn gpus() -> impl Iterator<Item = &'static dyn Backend> {
    BACKENDS.iter().copied().filter(|backend| backend.execution() == Execution::Gpu)
}

/// Whether a back end can run all of the program's kernels. It says once why not.
fn has_kernels(backend: &dyn Backend) -> bool {
    static WARNING: Once = Once::new();
    let Some(why) = backend.missing_kernels() else { return true };
    WARNING.call_once(|| warn(format_args!("warning: running on the host, because {why}")));
    false
}

/// The back end that a type stands for. `Current` differs from thread to thread, so `icv` has replaced it.
pub(super) fn resolve(device_type: DeviceType) -> Result<&'static dyn Backend> {
    let asked = environment()?.device_type;
    let mut usable = gpus().filter(|&gpu| accelerators(gpu).is_ok());
    let found = match device_type {
        DeviceType::Default if asked != DeviceType::Default => return resolve(asked),
        DeviceType::Default => usable.find(|&gpu| has_kernels(gpu)).or(Some(&host::Host)),
        // `discrete` is a test bed: a program that asks for an accelerator gets it only if the user chose it.
        // With no usable GPU, the first says why it has no devices.
        DeviceType::NotHost => backend::of(asked)
            .filter(|chosen| chosen.execution() != Execution::SharedMemory)
            .or_else(|| usable.next())
            .or_else(|| gpus().next()),
        _ => backend::of(device_type),
    };
    found.ok_or_else(|| {
        let message = format!("`DeviceType::{device_type:?}` has no devices; name a real type");
        Error::new(ErrorCode::DeviceTypeUnavailable, message)
    })
}

/// All devices of a back end, at least one.
pub(crate) fn devices(backend: &'static dyn Backend) -> Result<Vec<Target>> {
    match backend.execution() {
        Execution::SharedMemory => Ok(vec![Target::Host]),
        _ => Ok(accelerators(backend)?.iter().map(Target::Accelerator).collect()),
    }
}

pub(crate) fn device(backend: &'static dyn Backend, number: i128) -> Result<Target> {
    let devices = devices(backend)?;
    usize::try_from(number).ok().and_then(|number| devices.get(number).copied()).ok_or_else(|| {
        let (name, last) = (backend.device_type(), devices.len() - 1);
        let message =
            format!("there is no {name} device {number}; device numbers and ACC_DEVICE_NUM go from 0 to {last}");
        Error::new(ErrorCode::DeviceUnavailable, message)
    })
}
