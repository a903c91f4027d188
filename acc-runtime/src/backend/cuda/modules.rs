//! The kernels that one GPU has loaded. Each is compiled by the driver when it is first launched.

use super::driver::{cuda, cuda_get, undo_on_error};
use super::link;
use crate::backend::Launch;
use crate::base::error::{Error, ErrorCode, Result};
use acc_kernels::gpu::entry::{self, Entry};
use acc_kernels::gpu::team;
use cudarc::driver::sys::{CUfunction, CUfunction_attribute, CUjit_option, CUmodule};
use std::any::TypeId;
use std::collections::HashMap;
use std::ffi::{CStr, c_void};
use std::ptr;
use std::sync::{PoisonError, RwLock};

#[derive(Clone, Copy)]
pub(super) struct Loaded {
    module: CUmodule,
    pub function: CUfunction,
    pub entry: &'static Entry,
    /// The largest block for which the kernel's registers suffice.
    max_threads: u32,
}

// SAFETY: the handles belong to the context, not to a thread.
unsafe impl Send for Loaded {}
// SAFETY: as for `Send`.
unsafe impl Sync for Loaded {}

impl Loaded {
    /// The workers and lanes of a block that can be launched, with no more threads than were asked for.
    pub fn block(&self, workers: u32, lanes: u32) -> (u32, u32) {
        let (mut workers, mut lanes) = team::arrange(self.entry.needs.levels, team::fit(workers, lanes));
        let most = self.max_threads.max(team::WARP) / team::WARP * team::WARP;
        if workers > 1 {
            workers = workers.min(most / lanes);
        } else {
            lanes = lanes.min(most);
        }
        (workers, lanes)
    }
}

/// Its methods need the GPU's context to be current.
pub(super) struct Modules {
    /// The GPU's compute capability, such as 70.
    arch: u32,
    loaded: RwLock<HashMap<TypeId, Loaded>>,
}

impl Modules {
    pub fn new(arch: u32) -> Self {
        Self { arch, loaded: RwLock::default() }
    }

    pub fn get(&self, launch: &Launch<'_>) -> Result<Loaded> {
        if let Some(&kernel) = self.loaded.read().unwrap_or_else(PoisonError::into_inner).get(&launch.id) {
            return Ok(kernel);
        }
        // Compiling takes long, so it happens outside the lock, and the slower of two threads unloads its copy.
        let kernel = load(self.find(launch)?)?;
        let kept = *self.loaded.write().unwrap_or_else(PoisonError::into_inner).entry(launch.id).or_insert(kernel);
        if kept.module != kernel.module {
            unload(kernel.module)?;
        }
        Ok(kept)
    }

    /// Unloads every kernel, and returns the first failure. None is running.
    pub fn unload(self) -> Result<()> {
        let loaded = self.loaded.into_inner().unwrap_or_else(PoisonError::into_inner);
        loaded.into_values().map(|kernel| unload(kernel.module)).fold(Ok(()), Result::and)
    }

    fn find(&self, launch: &Launch<'_>) -> Result<&'static Entry> {
        let refuse = |message: String| Err(Error::new(ErrorCode::WrongDeviceType, message));
        let Some((table, entry)) = entry::find(entry::number(launch.id)) else {
            return refuse(
                "this compute construct has no PTX. If it is in a generic function of another crate, put \
                 `#[acc::offload]` on `main`; otherwise see the build's warnings, or set ACC_DEVICE_TYPE=host"
                    .into(),
            );
        };
        if table.arch > self.arch {
            let (name, built, arch) = (table.crate_name, table.arch, self.arch);
            return refuse(format!("`{name}` was built for sm_{built}; build it with ACC_GPU_ARCH=sm_{arch} or lower"));
        }
        if entry.size != launch.params.len() {
            return refuse(format!(
                "the construct's variables take {} bytes on the host and {} in the kernel, so the two compilations \
                 of `{}` saw different types; check for macros whose output changes from run to run",
                launch.params.len(),
                entry.size,
                table.crate_name
            ));
        }
        Ok(entry)
    }
}

fn load(entry: &'static Entry) -> Result<Loaded> {
    let module = compile(entry.ptx)?;
    // SAFETY: the module is loaded, and the name ends in a null byte.
    let kernel = unsafe {
        cuda_get!(cuModuleGetFunction(module, entry.name.as_ptr())).and_then(|function| {
            let attribute = CUfunction_attribute::CU_FUNC_ATTRIBUTE_MAX_THREADS_PER_BLOCK;
            let max_threads = cuda_get!(cuFuncGetAttribute(attribute, function))?.unsigned_abs();
            Ok(Loaded { module, function, entry, max_threads })
        })
    };
    undo_on_error(kernel, || unload(module))
}

fn compile(ptx: &CStr) -> Result<CUmodule> {
    let mut log = [0u8; 2048];
    let mut options = [CUjit_option::CU_JIT_ERROR_LOG_BUFFER, CUjit_option::CU_JIT_ERROR_LOG_BUFFER_SIZE_BYTES];
    // A numeric option is passed in place of a pointer.
    let mut values = [log.as_mut_ptr().cast::<c_void>(), ptr::without_provenance_mut(log.len() - 1)];
    // SAFETY: the text ends in a null byte, and there are two options with their values.
    let module = unsafe {
        if link::foreign_functions(ptx).is_empty() {
            cuda_get!(cuModuleLoadDataEx(ptx.as_ptr().cast(), 2, options.as_mut_ptr(), values.as_mut_ptr()))
        } else {
            link::load(ptx, &mut options, &mut values)
        }
    };
    module.map_err(|error| {
        let log = CStr::from_bytes_until_nul(&log).unwrap_or_default().to_string_lossy();
        Error::new(error.code(), format!("{}\n{log}", error.message()).trim_end())
    })
}

fn unload(module: CUmodule) -> Result<()> {
    // SAFETY: the module is loaded and nothing uses it.
    unsafe { cuda!(cuModuleUnload(module)) }
}
