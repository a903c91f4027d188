//! The environment variables of chapter 4 and our own, read once.

use crate::base::DeviceType;
use crate::base::error::{Error, ErrorCode, Result};
use std::sync::OnceLock;

pub(crate) struct Environment {
    pub device_type: DeviceType,
    pub device_number: usize,
    pub synchronous: bool,
    pub discrete_devices: usize,
    pub discrete_memory: Option<usize>,
    #[cfg(feature = "nvidia")]
    pub gpu_stack: Option<usize>,
}

const MOST_DISCRETE_DEVICES: usize = 64;

pub(crate) fn environment() -> Result<&'static Environment> {
    static ENVIRONMENT: OnceLock<Result<Environment>> = OnceLock::new();
    let environment = ENVIRONMENT.get_or_init(read).as_ref().map_err(Error::clone)?;
    crate::tools::start().map(|()| environment)
}

fn read() -> Result<Environment> {
    let types = "nvidia, host, multicore, discrete, not_host or default";
    let device_type = match variable("ACC_DEVICE_TYPE", types, device_type)? {
        None => variable("ACC_DEVICE", types, device_type)?,
        given => given,
    };
    crate::backend::host::pool::chosen_threads()?;
    let count = |text: &str| text.parse().ok().filter(|count| (1..=MOST_DISCRETE_DEVICES).contains(count));
    let counts = format!("a number from 1 to {MOST_DISCRETE_DEVICES}");
    let sizes = "a number of bytes, with K, M or G after it or not";
    Ok(Environment {
        device_type: device_type.unwrap_or(DeviceType::Default),
        device_number: variable("ACC_DEVICE_NUM", "a number from 0 up", |text| text.parse().ok())?.unwrap_or(0),
        synchronous: variable("ACC_SYNCHRONOUS", "0, 1, false or true", switch)?.unwrap_or(false),
        discrete_devices: variable("ACC_DISCRETE_DEVICES", &counts, count)?.unwrap_or(1),
        discrete_memory: variable("ACC_DISCRETE_MEMORY", sizes, size)?,
        #[cfg(feature = "nvidia")]
        gpu_stack: variable("ACC_GPU_STACK", sizes, size)?,
    })
}

/// Parses a variable without regard to case or surrounding space. An empty one counts as unset.
pub(crate) fn variable<T>(name: &str, valid: &str, parse: impl Fn(&str) -> Option<T>) -> Result<Option<T>> {
    let given = std::env::var_os(name).unwrap_or_default();
    let given = given.to_string_lossy();
    let text = given.trim().to_lowercase();
    if text.is_empty() {
        return Ok(None);
    }
    let invalid = || Error::new(ErrorCode::InvalidArgument, format!("{name} is {given:?}; set it to {valid}"));
    parse(&text).map(Some).ok_or_else(invalid)
}

fn device_type(text: &str) -> Option<DeviceType> {
    match text {
        "nvidia" => Some(DeviceType::Nvidia),
        "host" | "multicore" => Some(DeviceType::Host),
        "discrete" => Some(DeviceType::Discrete),
        "not_host" => Some(DeviceType::NotHost),
        "default" => Some(DeviceType::Default),
        _ => None,
    }
}

pub(crate) fn switch(text: &str) -> Option<bool> {
    match text {
        "0" | "false" => Some(false),
        "1" | "true" => Some(true),
        _ => None,
    }
}

fn size(text: &str) -> Option<usize> {
    let scaled =
        [('k', 10), ('m', 20), ('g', 30)].iter().find_map(|&(unit, shift)| Some((text.strip_suffix(unit)?, shift)));
    let (digits, shift) = scaled.unwrap_or((text, 0));
    digits.trim_end().parse::<usize>().ok()?.checked_mul(1 << shift)
}
