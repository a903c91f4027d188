//! The kinds of device, behind one trait and in one table.
//!
//! A back end allocates, copies and launches. It knows no present table, counter or queue number, and no other layer
//! knows one back end from another but by what [`Backend`] tells.

pub(crate) mod cuda;
mod device;
mod discrete;
#[doc(hidden)]
pub(crate) mod geometry;
pub(crate) mod host;

pub(crate) use crate::base::{Address, Launch, Stream};
pub(crate) use device::{ALIGNMENT, CudaHandles, Device, Properties, StreamEvent, Transfer};

use crate::base::DeviceType;
use crate::base::error::{Error, Result};
use geometry::{Grid, Workload};

/// Every back end. Of the GPUs, a program starts with the first that can run it.
pub(crate) const BACKENDS: &[&dyn Backend] = &[&cuda::Cuda, &host::Host, &discrete::Discrete];

/// The type of device for which the kernel pass is compiling, wherever `gpu::active()` holds.
pub(crate) const KERNEL_PASS_TARGET: DeviceType = DeviceType::Nvidia;

/// Whose instructions a kernel is made of, and whose memory it works on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Execution {
    /// The host's cores on the program's own memory. There is nothing to move, so there is no [`Device`].
    SharedMemory,
    /// The host's cores on a memory of their own, which the host can read.
    SeparateMemory,
    /// The kernel pass's code, on a grid of gangs, queued by a driver.
    Gpu,
}

/// One type of device.
pub(crate) trait Backend: Sync {
    /// Its name is how this displays.
    fn device_type(&self) -> DeviceType;

    /// Its other names in `ACC_DEVICE_TYPE`.
    fn aliases(&self) -> &'static [&'static str] {
        &[]
    }

    fn execution(&self) -> Execution;

    /// The type whose `device_type` clauses apply on it (section 2.4).
    fn clause_type(&self) -> DeviceType {
        self.device_type()
    }

    /// Its `acc_device_api_t`, for tools in C.
    #[cfg(unix)]
    fn api_in_c(&self) -> std::ffi::c_int {
        0
    }

    /// Reads its own environment variables. A program fails on a mistyped one, whichever device it uses.
    fn read_environment(&self) -> Result<()>;

    /// Its devices, without connecting to any. There is at least one, except on shared memory. It is called once.
    fn probe(&self) -> Result<Vec<Box<dyn Device>>, Unavailable>;

    /// Why the program's kernels cannot run on it, so that it is no default.
    fn missing_kernels(&self) -> Option<String> {
        None
    }

    /// The geometry of a launch on one of its devices. On the host's cores a launch divides the gangs itself.
    fn grid(&self, _device: &Properties, _workload: &Workload<'_>) -> Grid {
        Grid { gangs: [1; 3], workers: 1, lanes: 1 }
    }
}

/// Why a back end has no devices.
pub(crate) struct Unavailable {
    /// For whoever asks for one.
    pub error: Error,
    /// The reason, if the machine seems meant to have one, so that falling back to the host deserves a warning.
    pub surprise: Option<String>,
}

impl From<Error> for Unavailable {
    fn from(error: Error) -> Self {
        Self { error, surprise: None }
    }
}

/// Its place in [`BACKENDS`].
pub(crate) fn position(backend: &dyn Backend) -> usize {
    BACKENDS.iter().position(|other| other.device_type() == backend.device_type()).expect("the table lists them all")
}

/// `Default` and its like have no back end of their own.
pub(crate) fn of(device_type: DeviceType) -> Option<&'static dyn Backend> {
    BACKENDS.iter().copied().find(|backend| backend.device_type() == device_type)
}

pub(crate) fn execution(device_type: DeviceType) -> Option<Execution> {
    of(device_type).map(Backend::execution)
}
