//! The host's cores, working on the program's own memory.

pub(crate) mod pool;
pub(crate) mod simd;

use super::{Backend, Device, Execution, Properties, Unavailable};
use crate::base::error::Result;
use crate::base::{DeviceType, os};

pub(crate) struct Host;

impl Backend for Host {
    fn device_type(&self) -> DeviceType {
        DeviceType::Host
    }

    fn aliases(&self) -> &'static [&'static str] {
        &["multicore"]
    }

    fn execution(&self) -> Execution {
        Execution::SharedMemory
    }

    fn read_environment(&self) -> Result<()> {
        pool::chosen_threads().map(drop)
    }

    fn probe(&self) -> Result<Vec<Box<dyn Device>>, Unavailable> {
        Ok(Vec::new())
    }
}

/// What is known of the host as a device.
pub(crate) fn properties() -> Properties {
    Properties {
        name: format!("{} host", std::env::consts::ARCH),
        vendor: "acc".into(),
        driver: concat!("acc ", env!("CARGO_PKG_VERSION")).into(),
        memory: os::total_memory().unwrap_or(0),
        multiprocessors: 1,
        threads_per_multiprocessor: 1,
    }
}
