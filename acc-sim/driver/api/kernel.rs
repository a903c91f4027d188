//! Kernels: their attributes, occupancy and launch.

use std::sync::Arc;

use crate::exec::Launch;
use crate::handle::Handle;
use crate::hardware::{self, Multiprocessor};
use crate::pointer::{In, Out};
use crate::program;
use crate::state::{Driver, Function, Module};
use crate::status::{COOPERATIVE_LAUNCH_TOO_LARGE, INVALID_HANDLE, INVALID_VALUE, Result, require};
use crate::work::Work;

// The values of `CUfunction_attribute` that can be set.
const MAX_DYNAMIC_SHARED: u32 = 8;
const PREFERRED_CARVE_OUT: u32 = 9;

/// Gives the dynamic shared memory that a block of some size needs.
pub type SharedSize = Option<extern "C" fn(u32) -> usize>;

struct Kernel<'a> {
    function: &'a Function,
    module: &'a Module,
    code: &'a program::Function,
    static_shared: u32,
    multiprocessor: Multiprocessor,
}

impl<'a> Kernel<'a> {
    fn find(driver: &'a Driver, handle: Handle) -> Result<Self> {
        let function = driver.functions.get(&handle).ok_or(INVALID_HANDLE)?;
        let module = &driver.modules[&function.module];
        let kernel = &module.image.kernels[&*function.name];
        let code = &module.image.program.functions[kernel.function as usize];
        let multiprocessor = Multiprocessor::of(driver.settings.arch);
        Ok(Self { function, module, code, static_shared: kernel.static_shared, multiprocessor })
    }

    fn max_threads(&self) -> u32 {
        let bound = self.code.required_threads.or(self.code.max_threads);
        bound.map_or(u32::MAX, |extents| extents.into_iter().fold(1, u32::saturating_mul)).min(hardware::MAX_THREADS)
    }

    fn resident_blocks(&self, threads: u32, dynamic_shared: usize) -> u32 {
        if threads > self.max_threads() || dynamic_shared > self.function.max_dynamic_shared as usize {
            return 0;
        }
        self.multiprocessor.resident_blocks(threads, dynamic_shared as u64 + u64::from(self.static_shared))
    }

    /// Copies the arguments, from a pointer to each or from the buffer that `extra` names.
    fn parameters(&self, pointers: In<In<u8>>, extra: In<In<u8>>) -> Result<Vec<u8>> {
        let mut block = vec![0; self.code.parameter_bytes() as usize];
        if extra.is_null() {
            for (index, slot) in self.code.parameters.iter().enumerate() {
                let bytes = pointers.get(index)?.bytes(slot.size as usize)?;
                block[slot.offset as usize..][..bytes.len()].copy_from_slice(&bytes);
            }
            return Ok(block);
        }
        require(pointers.is_null(), INVALID_VALUE)?;
        let (mut buffer, mut size) = (None, 0);
        for index in (0..).step_by(2) {
            match extra.get(index)?.address() {
                0 => break,
                1 => buffer = Some(extra.get(index + 1)?),
                2 => size = extra.get(index + 1)?.cast::<usize>().get(0)?,
                _ => return Err(INVALID_VALUE),
            }
        }
        // A structure that holds the arguments may end in padding.
        require((block.len()..=block.len().next_multiple_of(16)).contains(&size), INVALID_VALUE)?;
        if block.is_empty() { Ok(block) } else { buffer.ok_or(INVALID_VALUE)?.bytes(block.len()) }
    }
}

pub fn attribute(driver: &mut Driver, value: Out<u32>, attribute: u32, function: Handle) -> Result {
    driver.current()?;
    let kernel = Kernel::find(driver, function)?;
    value.set(match attribute {
        0 => kernel.max_threads(),
        1 => kernel.static_shared,
        2 => kernel.module.image.constant_bytes as u32,
        3 => kernel.code.frame_bytes,
        4 => hardware::REGISTERS_PER_THREAD,
        5 => kernel.module.ptx_target,
        6 => driver.settings.arch,
        MAX_DYNAMIC_SHARED => kernel.function.max_dynamic_shared,
        PREFERRED_CARVE_OUT => u32::MAX, // None.
        7 | 10..=15 => 0,
        _ => return Err(INVALID_VALUE),
    })
}

pub fn set_attribute(driver: &mut Driver, function: Handle, attribute: u32, value: i32) -> Result {
    driver.current()?;
    let kernel = Kernel::find(driver, function)?;
    let most = kernel.multiprocessor.shared_per_block - kernel.static_shared;
    match attribute {
        MAX_DYNAMIC_SHARED if (0..=most as i32).contains(&value) => {
            driver.functions.entry(function).and_modify(|function| function.max_dynamic_shared = value as u32);
            Ok(())
        }
        PREFERRED_CARVE_OUT if (-1..=100).contains(&value) => Ok(()),
        _ => Err(INVALID_VALUE),
    }
}

pub fn prefer(driver: &mut Driver, function: Handle, preference: u32) -> Result {
    Kernel::find(driver, function)?;
    super::context::prefer(driver, preference)
}

pub fn active_blocks(driver: &mut Driver, blocks: Out<u32>, function: Handle, threads: i32, shared: usize) -> Result {
    driver.current()?;
    require(threads > 0, INVALID_VALUE)?;
    blocks.set(Kernel::find(driver, function)?.resident_blocks(threads as u32, shared))
}

pub fn best_block_size(
    driver: &mut Driver,
    [grid, block]: [Out<u32>; 2],
    function: Handle,
    shared_for: SharedSize,
    shared: usize,
    limit: i32,
) -> Result {
    driver.current()?;
    let kernel = Kernel::find(driver, function)?;
    let limit = if limit > 0 { kernel.max_threads().min(limit as u32) } else { kernel.max_threads() };
    let sizes = (32..limit + 32).step_by(32).map(|threads| threads.min(limit));
    let blocks = |threads| kernel.resident_blocks(threads, shared_for.map_or(shared, |size| size(threads)));
    let best = sizes.max_by_key(|&threads| threads * blocks(threads)).ok_or(INVALID_VALUE)?;
    grid.set(blocks(best) * driver.settings.multiprocessors)?;
    block.set(best)
}

pub fn available_shared(driver: &mut Driver, bytes: Out<usize>, function: Handle, blocks: i32, threads: i32) -> Result {
    driver.current()?;
    let kernel = Kernel::find(driver, function)?;
    require(blocks > 0 && threads > 0 && kernel.resident_blocks(threads as u32, 0) >= blocks as u32, INVALID_VALUE)?;
    let share = kernel.multiprocessor.shared / blocks as u32 - kernel.multiprocessor.reserved - kernel.static_shared;
    bytes.set(share.min(kernel.function.max_dynamic_shared) as usize)
}

/// `extra` is `None` for a cooperative launch, whose blocks must all fit on the device at once.
pub fn launch(
    driver: &mut Driver,
    function: Handle,
    [grid, block]: [[u32; 3]; 2],
    dynamic_shared: u32,
    stream: Handle,
    pointers: In<In<u8>>,
    extra: Option<In<In<u8>>>,
) -> Result {
    let owner = driver.current()?;
    let stream = driver.stream_of(stream, owner.context)?;
    driver.launched = driver.functions.get(&function).map(|function| Arc::clone(&function.name));
    let kernel = Kernel::find(driver, function)?;
    require(kernel.module.context == owner.context, INVALID_HANDLE)?;

    let fits = |extents: [u32; 3], limits: [u32; 3]| (0..3).all(|axis| (1..=limits[axis]).contains(&extents[axis]));
    require(fits(grid, hardware::MAX_GRID) && fits(block, hardware::MAX_BLOCK), INVALID_VALUE)?;
    require(kernel.code.required_threads.is_none_or(|required| required == block), INVALID_VALUE)?;
    let resident = kernel.resident_blocks(block.iter().product(), dynamic_shared as usize);
    require(resident > 0, INVALID_VALUE)?;

    // The driver makes room for calls that do not recurse, which take each function's frame at most once.
    let frames =
        kernel.module.image.program.functions.iter().map(|code| (code.frame_bytes + code.frame_align) as usize);
    let stack =
        driver.contexts[&owner.context].stack_limit().max(frames.sum()).min(hardware::MAX_STACK as usize) as u32;
    let launch = Launch {
        image: Arc::clone(&kernel.module.image),
        name: Arc::clone(&kernel.function.name),
        grid,
        block,
        dynamic_shared,
        stack,
        parameters: kernel.parameters(pointers, extra.unwrap_or(In::NULL))?,
        devices: driver.contexts[&owner.context].peers | 1 << owner.device,
    };
    let all_resident = launch.block_count() <= u64::from(resident * driver.settings.multiprocessors);
    require(extra.is_some() || all_resident, COOPERATIVE_LAUNCH_TOO_LARGE)?;
    driver.queue.submit(stream, Work::Launch(launch));
    Ok(())
}
