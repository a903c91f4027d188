//! The devices of this process. A type is probed when it is first asked for.

use crate::backend::Device;
use crate::backend::discrete::Discrete;
use crate::base::environment::environment;
use crate::base::error::{Error, ErrorCode, Result};
use crate::base::{DeviceType, warn};
use crate::memory::Accelerator;
use crate::state::icv;
use std::sync::OnceLock;

/// A device that exists.
#[derive(Clone, Copy)]
pub(crate) enum Target {
    Host,
    Accelerator(&'static Accelerator),
}

impl Target {
    pub fn identity(self) -> (DeviceType, usize) {
        self.accelerator().map_or((DeviceType::Host, 0), |accelerator| (accelerator.kind, accelerator.number))
    }

    pub fn accelerator(self) -> Option<&'static Accelerator> {
        match self {
            Self::Host => None,
            Self::Accelerator(accelerator) => Some(accelerator),
        }
    }
}

type Probed = OnceLock<Result<Vec<Accelerator>>>;
static DISCRETE: Probed = OnceLock::new();
static NVIDIA: Probed = OnceLock::new();

fn accelerators(kind: DeviceType) -> Result<&'static [Accelerator]> {
    let (probed, probe): (_, fn() -> _) =
        if kind == DeviceType::Nvidia { (&NVIDIA, gpus) } else { (&DISCRETE, discrete) };
    let number = |devices: Vec<_>| (0..).zip(devices).map(|(n, device)| Accelerator::new(kind, n, device)).collect();
    probed.get_or_init(|| probe().map(number)).as_deref().map_err(Error::clone)
}

fn discrete() -> Result<Vec<Box<dyn Device>>> {
    let environment = environment()?;
    Ok((0..environment.discrete_devices).map(|_| Box::new(Discrete::new(environment.discrete_memory)) as _).collect())
}

#[cfg(feature = "nvidia")]
fn gpus() -> Result<Vec<Box<dyn Device>>> {
    let gpus = crate::backend::cuda::probe().map_err(|why| {
        if why.is_surprising() && environment().is_ok_and(|given| given.device_type == DeviceType::Default) {
            warn(format_args!("warning: running on the host, because {why}"));
        }
        Error::new(ErrorCode::DeviceTypeUnavailable, format!("{why}, or set ACC_DEVICE_TYPE=host"))
    })?;
    Ok(gpus.into_iter().map(|gpu| Box::new(gpu) as _).collect())
}

#[cfg(not(feature = "nvidia"))]
fn gpus() -> Result<Vec<Box<dyn Device>>> {
    let why = "this program was built without the `nvidia` feature of acc; turn it on, or use the host device";
    Err(Error::new(ErrorCode::DeviceTypeUnavailable, why))
}

/// The accelerators that have been probed, without probing more.
pub(crate) fn known() -> impl Iterator<Item = &'static Accelerator> {
    [&DISCRETE, &NVIDIA].into_iter().filter_map(|probed| probed.get()?.as_ref().ok()).flatten()
}

/// Whether a crate was built for the host only, so that a GPU is no default. It says so once.
fn lacks_kernels() -> bool {
    static SAID: std::sync::Once = std::sync::Once::new();
    let Some(name) = acc_kernels::gpu::entry::host_only_crate() else { return false };
    SAID.call_once(|| {
        warn(format_args!("warning: running on the host, because the crate `{name}` was built without PTX"))
    });
    true
}

/// Turns `Default`, `Current` and `NotHost` into `Host`, `Discrete` or `Nvidia`.
pub(crate) fn concrete(kind: DeviceType) -> Result<DeviceType> {
    let asked = environment()?.device_type;
    match kind {
        DeviceType::Host | DeviceType::Discrete | DeviceType::Nvidia => Ok(kind),
        DeviceType::Current => Ok(icv::current()?.identity().0),
        DeviceType::Default if asked != DeviceType::Default => concrete(asked),
        DeviceType::Default if accelerators(DeviceType::Nvidia).is_ok() && !lacks_kernels() => Ok(DeviceType::Nvidia),
        DeviceType::Default => Ok(DeviceType::Host),
        // `discrete` is a test bed: a program that asks for an accelerator gets it only if the user chose it.
        DeviceType::NotHost if asked == DeviceType::Discrete => Ok(DeviceType::Discrete),
        DeviceType::NotHost => Ok(DeviceType::Nvidia),
        DeviceType::None => {
            Err(Error::new(ErrorCode::DeviceTypeUnavailable, "`DeviceType::None` has no devices; name a real type"))
        }
    }
}

/// All devices of a type, at least one.
pub(crate) fn devices(kind: DeviceType) -> Result<Vec<Target>> {
    match concrete(kind)? {
        DeviceType::Host => Ok(vec![Target::Host]),
        kind => Ok(accelerators(kind)?.iter().map(Target::Accelerator).collect()),
    }
}

pub(crate) fn device(kind: DeviceType, number: i128) -> Result<Target> {
    let devices = devices(kind)?;
    usize::try_from(number).ok().and_then(|number| devices.get(number).copied()).ok_or_else(|| {
        let (kind, last) = (devices[0].identity().0, devices.len() - 1);
        let message =
            format!("there is no {kind} device {number}; device numbers and ACC_DEVICE_NUM go from 0 to {last}");
        Error::new(ErrorCode::DeviceUnavailable, message)
    })
}
