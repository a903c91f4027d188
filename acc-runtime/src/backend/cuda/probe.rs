//! Finds the GPUs that can run our kernels, or the reason why there are none.

use super::driver::{check, cuda, cuda_get, during};
use crate::backend::{Properties, Unavailable};
use crate::base::error::{Error, ErrorCode, Result};
use cudarc::driver::sys::{self, CUdevice, CUdevice_attribute as Attribute, CUresult};
use std::ffi::CStr;
use std::fmt;

/// CUDA 11.0, the first to read PTX ISA 7.0.
const OLDEST_DRIVER: i32 = 11_000;
/// Volta, the first whose threads make progress independently within a warp.
const OLDEST_GPU: (i32, i32) = (7, 0);

/// Why no GPU can be used.
#[derive(Clone, Debug)]
pub(super) enum Unusable {
    /// The driver's library is not installed.
    NoDriver,
    /// There is a driver, and it shows no GPU.
    NoGpu,
    /// The driver supports only this version of CUDA, as 1000 × major + 10 × minor.
    OldDriver(i32),
    /// Every GPU is too old, like this one.
    OldGpu { name: String, capability: (i32, i32) },
    /// The driver failed.
    Failed(Error),
}

impl fmt::Display for Unusable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoDriver => f.write_str("no NVIDIA driver was found (libcuda.so.1); install one"),
            Self::NoGpu => f.write_str("the NVIDIA driver shows no GPU; check CUDA_VISIBLE_DEVICES"),
            Self::OldDriver(version) => write!(
                f,
                "the NVIDIA driver is too old: it supports CUDA {}; install one for CUDA {} or later",
                release(*version),
                release(OLDEST_DRIVER)
            ),
            Self::OldGpu { name, capability: (major, minor) } => {
                write!(f, "the GPU {name} is too old: it is sm_{major}{minor}, and kernels need sm_70 or later")
            }
            Self::Failed(error) => f.write_str(error.message()),
        }
    }
}

impl From<Unusable> for Unavailable {
    fn from(why: Unusable) -> Self {
        let error = Error::new(ErrorCode::DeviceTypeUnavailable, format!("{why}, or set ACC_DEVICE_TYPE=host"));
        let is_expected = matches!(why, Unusable::NoDriver | Unusable::NoGpu);
        Self { error, surprise: (!is_expected).then(|| why.to_string()) }
    }
}

impl From<Error> for Unusable {
    fn from(error: Error) -> Self {
        Self::Failed(during(ErrorCode::DeviceInit, error))
    }
}

fn release(version: i32) -> String {
    format!("{}.{}", version / 1000, version % 1000 / 10)
}

pub(super) struct UsableGpu {
    pub device: CUdevice,
    pub properties: Properties,
    /// The compute capability, such as 70.
    pub arch: u32,
}

/// The usable GPUs in the driver's order, of which there is at least one. No context is created.
pub(super) fn usable() -> Result<Vec<UsableGpu>, Unusable> {
    let version = start_driver()?;
    let mut gpus = Vec::new();
    let mut reason = Unusable::NoGpu;
    // SAFETY: the driver is initialised.
    for ordinal in 0..unsafe { cuda_get!(cuDeviceGetCount()) }? {
        // SAFETY: the ordinal is below the count.
        let device = unsafe { cuda_get!(cuDeviceGet(ordinal)) }?;
        let properties = describe(device, version)?;
        let capability = (
            attribute(device, Attribute::CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR)?,
            attribute(device, Attribute::CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR)?,
        );
        if capability < OLDEST_GPU {
            reason = Unusable::OldGpu { name: properties.name, capability };
        } else {
            gpus.push(UsableGpu { device, properties, arch: (capability.0 * 10 + capability.1).unsigned_abs() });
        }
    }
    if gpus.is_empty() { Err(reason) } else { Ok(gpus) }
}

/// Loads and initialises the driver, and returns its version.
fn start_driver() -> Result<i32, Unusable> {
    // SAFETY: loading the driver's library runs only its own initialisers. The version may be asked for before
    // `cuInit`, and is checked first because cudarc panics on a function that an old driver lacks.
    unsafe {
        if !sys::is_culib_present() {
            return Err(Unusable::NoDriver);
        }
        let version = cuda_get!(cuDriverGetVersion())?;
        if version < OLDEST_DRIVER {
            return Err(Unusable::OldDriver(version));
        }
        match sys::cuInit(0) {
            CUresult::CUDA_ERROR_NO_DEVICE => Err(Unusable::NoGpu),
            CUresult::CUDA_ERROR_STUB_LIBRARY => Err(Unusable::NoDriver),
            result => Ok(check("cuInit", result).map(|()| version)?),
        }
    }
}

fn attribute(device: CUdevice, attribute: Attribute) -> Result<i32> {
    // SAFETY: the driver gave `device`.
    unsafe { cuda_get!(cuDeviceGetAttribute(attribute, device)) }
}

fn describe(device: CUdevice, version: i32) -> Result<Properties> {
    let mut name = [0u8; 256];
    // SAFETY: the driver gave `device`, and writes no more of the name than the length passed.
    let memory = unsafe {
        cuda!(cuDeviceGetName(name.as_mut_ptr().cast(), name.len() as i32 - 1, device))?;
        cuda_get!(cuDeviceTotalMem_v2(device))?
    };
    let count = |which| attribute(device, which).map(i32::unsigned_abs);
    Ok(Properties {
        name: CStr::from_bytes_until_nul(&name).unwrap_or_default().to_string_lossy().into_owned(),
        vendor: "NVIDIA".into(),
        driver: format!("CUDA {}", release(version)),
        memory,
        multiprocessors: count(Attribute::CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT)?,
        threads_per_multiprocessor: count(Attribute::CU_DEVICE_ATTRIBUTE_MAX_THREADS_PER_MULTIPROCESSOR)?,
    })
}
