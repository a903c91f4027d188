//! Linking.

use std::ffi::CString;

use super::jit::{SEPARATOR, compile, parse, read_file, release_variables};
use crate::error_log::ErrorLog;
use crate::handle::{Handle, new_handle};
use crate::pointer::{In, Name, Out};
use crate::state::{Driver, Link};
use crate::status::{INVALID_HANDLE, INVALID_VALUE, NOT_SUPPORTED, Result, require};

pub fn create(driver: &mut Driver, count: u32, options: In<u32>, values: In<u64>, link: Out<Handle>) -> Result {
    driver.current()?;
    let (log, handle) = (ErrorLog::from_options(count, options, values)?, new_handle());
    link.set(handle)?;
    driver.links.insert(handle, Link { log, ..Link::default() });
    Ok(())
}

fn link(driver: &mut Driver, link: Handle) -> Result<&mut Link> {
    driver.links.get_mut(&link).ok_or(INVALID_HANDLE)
}

fn add(driver: &mut Driver, handle: Handle, kind: u32, text: &str) -> Result {
    const PTX: u32 = 1;
    let (log, text) = (link(driver, handle)?.log, text.split('\0').next().unwrap_or_default());
    require(kind == PTX, NOT_SUPPORTED)?;
    parse(driver, text).map_err(|refusal| log.refuse(refusal))?;
    link(driver, handle)?.sources.push(text.into());
    Ok(())
}

pub fn add_data(driver: &mut Driver, link: Handle, kind: u32, data: In<u8>, bytes: usize) -> Result {
    add(driver, link, kind, &String::from_utf8_lossy(&data.bytes(bytes)?))
}

pub fn add_file(driver: &mut Driver, link: Handle, kind: u32, path: Name) -> Result {
    add(driver, link, kind, &read_file(path)?)
}

pub fn complete(driver: &mut Driver, handle: Handle, output: Out<u64>, bytes: Out<usize>) -> Result {
    let Link { sources, log, .. } = link(driver, handle)?;
    let (text, log) = (sources.join(SEPARATOR), *log);
    // Undefined names are errors of the link, not of the later load.
    let (image, _) = compile(driver, &text, log)?;
    release_variables(driver, &image);
    let link = link(driver, handle)?;
    link.output = CString::new(text).map_err(|_| INVALID_VALUE)?;
    bytes.offer(link.output.as_bytes_with_nul().len());
    output.set(link.output.as_ptr() as u64)
}

pub fn destroy(driver: &mut Driver, link: Handle) -> Result {
    driver.links.remove(&link).map(drop).ok_or(INVALID_HANDLE)
}
