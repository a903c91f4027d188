//! NVIDIA GPUs, through the CUDA driver that is loaded at run time. Without the feature `nvidia` there are none.

#[cfg(feature = "nvidia")]
mod clock;
#[cfg(feature = "nvidia")]
mod context;
#[cfg(feature = "nvidia")]
mod driver;
mod geometry;
#[cfg(feature = "nvidia")]
mod gpu;
#[cfg(feature = "nvidia")]
pub(crate) mod link;
#[cfg(feature = "nvidia")]
mod memory;
#[cfg(feature = "nvidia")]
mod modules;
#[cfg(feature = "nvidia")]
mod probe;
#[cfg(feature = "nvidia")]
mod reports;
#[cfg(feature = "nvidia")]
mod stack;
#[cfg(feature = "nvidia")]
mod stream;

use super::geometry::{Grid, Workload};
use super::{Backend, Device, Execution, Properties, Unavailable};
use crate::base::DeviceType;
use crate::base::error::Result;

pub(super) struct Cuda;

impl Backend for Cuda {
    fn device_type(&self) -> DeviceType {
        DeviceType::Nvidia
    }

    fn execution(&self) -> Execution {
        Execution::Gpu
    }

    #[cfg(unix)]
    fn api_in_c(&self) -> std::ffi::c_int {
        1
    }

    fn read_environment(&self) -> Result<()> {
        #[cfg(feature = "nvidia")]
        stack::chosen()?;
        Ok(())
    }

    #[cfg(feature = "nvidia")]
    fn probe(&self) -> Result<Vec<Box<dyn Device>>, Unavailable> {
        Ok(probe::usable()?.into_iter().map(|found| Box::new(gpu::Gpu::new(found)) as _).collect())
    }

    #[cfg(not(feature = "nvidia"))]
    fn probe(&self) -> Result<Vec<Box<dyn Device>>, Unavailable> {
        use crate::base::error::{Error, ErrorCode};
        let why = "this program was built without the `nvidia` feature of acc; turn it on, or use the host device";
        Err(Error::new(ErrorCode::DeviceTypeUnavailable, why).into())
    }

    fn missing_kernels(&self) -> Option<String> {
        acc_kernels::gpu::entry::host_only_crate().map(|name| format!("the crate `{name}` was built without PTX"))
    }

    fn grid(&self, gpu: &Properties, workload: &Workload<'_>) -> Grid {
        geometry::grid((gpu.multiprocessors, gpu.threads_per_multiprocessor), workload)
    }
}
