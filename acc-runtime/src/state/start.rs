//! Starts the runtime when a directive or routine first needs a device.

use crate::backend::BACKENDS;
use crate::base::DeviceType;
use crate::base::environment::{flag, variable};
use crate::base::error::{Error, Result};
use std::sync::OnceLock;

/// The environment variables of chapter 4, and `ACC_SYNCHRONOUS`.
pub(crate) struct Environment {
    pub device_type: DeviceType,
    pub device_number: usize,
    pub synchronous: bool,
}

static START_TOOLS: OnceLock<fn() -> Result<()>> = OnceLock::new();

/// Takes the function that starts the tools, which this layer cannot name.
#[inline]
pub(crate) fn set_tools(start: fn() -> Result<()>) {
    START_TOOLS.get_or_init(|| start);
}

/// The first call reads the variables, the back ends' too, and then starts the tools. Later ones repeat its failure.
pub(crate) fn environment() -> Result<&'static Environment> {
    static ENVIRONMENT: OnceLock<Result<Environment>> = OnceLock::new();
    let environment = ENVIRONMENT.get_or_init(read).as_ref().map_err(Error::clone)?;
    START_TOOLS.get().expect("every way into the runtime leads through `api::entry`")().map(|()| environment)
}

fn read() -> Result<Environment> {
    let device_type = match device_type("ACC_DEVICE_TYPE")? {
        None => device_type("ACC_DEVICE")?,
        given => given,
    };
    BACKENDS.iter().try_for_each(|backend| backend.read_environment())?;
    Ok(Environment {
        device_type: device_type.unwrap_or(DeviceType::Default),
        device_number: variable("ACC_DEVICE_NUM", "a number from 0 up", |text| text.parse().ok())?.unwrap_or(0),
        synchronous: flag("ACC_SYNCHRONOUS")?,
    })
}

fn device_type(variable_name: &str) -> Result<Option<DeviceType>> {
    let mut names = Vec::new();
    for backend in BACKENDS {
        let device_type = backend.device_type();
        names.push((device_type.to_string(), device_type));
        names.extend(backend.aliases().iter().map(|alias| (alias.to_string(), device_type)));
    }
    let listed: String = names.iter().map(|(name, _)| format!("{name}, ")).collect();
    names.extend([DeviceType::NotHost, DeviceType::Default].map(|device_type| (device_type.to_string(), device_type)));
    let parse = |text: &str| names.iter().find(|(name, _)| name == text).map(|&(_, device_type)| device_type);
    variable(variable_name, &format!("{listed}not_host or default"), parse)
}
