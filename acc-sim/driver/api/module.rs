//! Modules.

use std::collections::HashMap;
use std::sync::Arc;

use super::jit::{compile, read_file, release_variables};
use crate::error_log::ErrorLog;
use crate::handle::{Handle, new_handle};
use crate::hardware;
use crate::pointer::{In, Name, Out};
use crate::state::{Driver, Function, Module};
use crate::status::{INVALID_HANDLE, NOT_FOUND, Result};

fn load(driver: &mut Driver, module: Out<Handle>, text: &str, log: ErrorLog) -> Result {
    module.check()?;
    let (image, ptx_target) = compile(driver, text, log)?;
    let (context, handle) = (driver.current()?.context, new_handle());
    driver.modules.insert(handle, Module { context, image: Arc::new(image), ptx_target, functions: HashMap::new() });
    module.set(handle)
}

pub fn load_file(driver: &mut Driver, module: Out<Handle>, path: Name) -> Result {
    load(driver, module, &read_file(path)?, ErrorLog::default())
}

pub fn load_data(driver: &mut Driver, module: Out<Handle>, image: In<u8>) -> Result {
    load(driver, module, &image.text()?, ErrorLog::default())
}

pub fn load_with_options(
    driver: &mut Driver,
    module: Out<Handle>,
    image: In<u8>,
    count: u32,
    options: In<u32>,
    values: In<u64>,
) -> Result {
    load(driver, module, &image.text()?, ErrorLog::from_options(count, options, values)?)
}

pub fn unload(driver: &mut Driver, handle: Handle) -> Result {
    driver.current_context()?;
    let module = driver.modules.remove(&handle).ok_or(INVALID_HANDLE)?;
    let outcome = driver.wait_for_context(module.context);
    driver.functions.retain(|_, function| function.module != handle);
    release_variables(driver, &module.image);
    outcome
}

pub fn function(driver: &mut Driver, function: Out<Handle>, handle: Handle, name: Name) -> Result {
    driver.current()?;
    let (module, name) = (driver.modules.get_mut(&handle).ok_or(INVALID_HANDLE)?, Arc::<str>::from(name.0.text()?));
    let max_dynamic_shared =
        hardware::DEFAULT_SHARED - module.image.kernels.get(&*name).ok_or(NOT_FOUND)?.static_shared;
    let found = *module.functions.entry(Arc::clone(&name)).or_insert_with(new_handle);
    driver.functions.entry(found).or_insert(Function { module: handle, name, max_dynamic_shared });
    function.set(found)
}

pub fn global(driver: &mut Driver, address: Out<u64>, bytes: Out<usize>, module: Handle, name: Name) -> Result {
    driver.current()?;
    let (variables, name) = (&driver.modules.get(&module).ok_or(INVALID_HANDLE)?.image.variables, name.0.text()?);
    let &(_, start, size) = variables.iter().find(|(known, ..)| *known == name).ok_or(NOT_FOUND)?;
    address.offer(start);
    bytes.offer(size as usize);
    Ok(())
}
