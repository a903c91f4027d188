//! Initialisation and devices.

use crate::hardware;
use crate::pointer::Out;
use crate::state::Driver;
use crate::status::{INVALID_VALUE, NO_DEVICE, NOT_SUPPORTED, Result, require};

pub fn init(driver: &mut Driver, flags: u32) -> Result {
    require(flags == 0, INVALID_VALUE)?;
    require(driver.settings.devices > 0, NO_DEVICE)?;
    driver.is_initialised = true;
    Ok(())
}

pub fn version(driver: &mut Driver, version: Out<u32>) -> Result {
    version.set(driver.settings.driver_version)
}

/// NVRTC asks any driver that it finds for a private table, and crashes unless the question can be asked.
pub fn export_table(_: &mut Driver, table: Out<u64>) -> Result {
    table.set(0)?;
    Err(NOT_SUPPORTED)
}

pub fn count(driver: &mut Driver, count: Out<u32>) -> Result {
    count.set(driver.settings.devices)
}

pub fn get(driver: &mut Driver, device: Out<u32>, ordinal: i32) -> Result {
    device.set(driver.device(ordinal)?)
}

pub fn name(driver: &mut Driver, name: Out<u8>, capacity: i32, device: i32) -> Result {
    driver.device(device)?;
    name.set_text(&format!("acc-sim simulated sm_{}", driver.settings.arch), capacity.max(0) as usize).map(drop)
}

pub fn uuid(driver: &mut Driver, uuid: Out<u8>, device: i32) -> Result {
    let mut bytes = *b"acc-sim device 0";
    bytes[15] += driver.device(device)? as u8;
    uuid.cast().set(bytes)
}

pub fn total_memory(driver: &mut Driver, bytes: Out<usize>, device: i32) -> Result {
    driver.device(device)?;
    bytes.set(driver.settings.memory as usize)
}

pub fn attribute(driver: &mut Driver, value: Out<u32>, attribute: u32, device: i32) -> Result {
    value.set(hardware::attribute(&driver.settings, driver.device(device)?, attribute).ok_or(INVALID_VALUE)?)
}

pub fn compute_capability(driver: &mut Driver, major: Out<u32>, minor: Out<u32>, device: i32) -> Result {
    driver.device(device)?;
    major.set(driver.settings.arch / 10)?;
    minor.set(driver.settings.arch % 10)
}

pub fn can_access_peer(driver: &mut Driver, can: Out<u32>, device: i32, peer: i32) -> Result {
    can.set((driver.device(device)? != driver.device(peer)?).into())
}
