//! What is known of a kernel's workers and lanes when it is compiled.

use super::mode::Mode;
use crate::llvm::Module;
use acc_kernels::gpu::team;
use acc_kernels::kernel::{Levels, VECTOR, WORKER};

#[derive(Clone, Copy)]
pub struct Geometry {
    pub workers: Option<u32>,
    lanes: Option<u32>,
}

impl Geometry {
    /// Foresees what `team::arrange` will make of any launch.
    pub fn of(levels: Levels) -> Geometry {
        // An unknown count is 0, and so is a product with it.
        let (workers, lanes) = team::arrange(levels & (WORKER | VECTOR), (0, 0));
        let known = |count| Some(count).filter(|&count| count != 0);
        Geometry { workers: known(workers), lanes: known(lanes) }
    }

    /// A gang or worker of one thread has nobody to agree with.
    pub fn effective(self, mode: Mode) -> Mode {
        match (mode, self.workers, self.lanes) {
            (Mode::Gang, Some(1), Some(1)) | (Mode::Worker, _, Some(1)) => Mode::Thread,
            _ => mode,
        }
    }

    /// Replaces the special registers whose values are known.
    pub fn apply(self, module: &Module<'_>) {
        let set = |register: String, value: u32| {
            let reads = module.calls(&format!("llvm.nvvm.read.ptx.sreg.{register}"));
            reads.into_iter().for_each(|read| read.replace(module.types.i32(value)));
        };
        for (axis, count) in [('x', self.lanes), ('y', self.workers)] {
            if let Some(count) = count {
                set(format!("ntid.{axis}"), count);
            }
            if count == Some(1) {
                set(format!("tid.{axis}"), 0);
            }
        }
    }
}
