//! Moves the locals that a gang or worker shares out of thread memory: to shared memory, and what does not fit there
//! to the launch's scratch memory.

use super::effects::{Effects, is_lifetime_marker};
use super::geometry::Geometry;
use super::markers::call;
use super::mode::Mode;
use crate::llvm::{Builder, GENERIC, Linkage, Module, Value};
use crate::target::nvptx::entry::SCRATCH;
use crate::target::nvptx::spaces::SHARED;
use acc_kernels::gpu::entry::Needs;
use acc_kernels::gpu::team::MAX_WORKERS;

/// The 48 KB that every GPU gives a block, less the prelude's buffers and padding.
const SHARED_BYTES: u64 = 46 * 1024;
const SHARED_ALIGNMENT: u64 = 16;
const SCRATCH_ALIGNMENT: u64 = 256;

/// Locals side by side.
#[derive(Default)]
struct Frame {
    locals: Vec<(Value, u64)>,
    size: u64,
}

impl Frame {
    fn push(&mut self, local: Value, size: u64) {
        let offset = self.size.next_multiple_of(alignment(local));
        self.locals.push((local, offset));
        self.size = offset + size;
    }

    fn place(&self, at: &Builder, start: Value) {
        for &(local, offset) in &self.locals {
            replace(local, at.offset(start, at.types.i64(offset)));
        }
    }
}

/// An atomic of one or two bytes works on the whole word around it.
fn alignment(local: Value) -> u64 {
    u64::from(local.alignment()).max(4)
}

fn replace(local: Value, address: Value) {
    local.users().into_iter().filter(|&user| is_lifetime_marker(user)).for_each(Value::erase);
    local.replace(address);
}

/// Divides the locals of a mode between shared and scratch memory. Small ones go first, so that most are fast.
fn divide(module: &Module<'_>, effects: &Effects, mode: Mode, room: u64) -> Result<(Frame, Frame), String> {
    let size = |local: Value| module.size_of(local.allocated_type()).next_multiple_of(4);
    let mut locals: Vec<_> = effects.shared_locals(mode).collect();
    locals.sort_by_key(|&local| size(local));
    let (mut near, mut far) = (Frame::default(), Frame::default());
    for local in locals {
        if alignment(local) > SCRATCH_ALIGNMENT {
            return Err(format!("a variable that lanes share is aligned to more than {SCRATCH_ALIGNMENT} bytes"));
        }
        let end = (near.size.next_multiple_of(alignment(local)) + size(local)).next_multiple_of(SHARED_ALIGNMENT);
        let frame = if end <= room && alignment(local) <= SHARED_ALIGNMENT { &mut near } else { &mut far };
        frame.push(local, size(local));
    }
    near.size = near.size.next_multiple_of(SHARED_ALIGNMENT);
    far.size = far.size.next_multiple_of(SCRATCH_ALIGNMENT);
    Ok((near, far))
}

/// `taken` bytes of shared memory are in use already.
pub fn place(
    module: &Module<'_>,
    kernel: Value,
    effects: &Effects,
    geometry: Geometry,
    taken: u64,
) -> Result<Needs, String> {
    let (gang_near, gang_far) = divide(module, effects, Mode::Gang, SHARED_BYTES - taken)?;
    let room = (SHARED_BYTES - taken - gang_near.size) / u64::from(geometry.workers.unwrap_or(MAX_WORKERS));
    let (worker_near, worker_far) = divide(module, effects, Mode::Worker, room)?;

    let (types, pointer) = (module.types, module.types.pointer(GENERIC));
    // The builder stands before an instruction that stays, while the `alloca`s around it go.
    let at = Builder::before(Builder::at_start(kernel).alloca(types.int(8)));
    let worker_frame =
        |first, frame: &Frame| call(module, &at, "worker_frame", pointer, &[first, types.i64(frame.size)]);
    // A variable each tells LLVM that they are separate.
    for &(local, _) in &gang_near.locals {
        let ty = types.int(32).array(module.size_of(local.allocated_type()).div_ceil(4).max(1));
        let variable = module.add_variable("acc_gang_local", ty, SHARED).set_initializer(Some(ty.undef()));
        variable.set_linkage(Linkage::INTERNAL).set_alignment(alignment(local) as u32);
        replace(local, at.to_space(variable, GENERIC));
    }
    if !worker_near.locals.is_empty() {
        let dynamic = module.add_variable("acc_worker_locals", types.int(8).array(0), SHARED);
        let first = at.to_space(dynamic.set_alignment(SHARED_ALIGNMENT as u32), GENERIC);
        worker_near.place(&at, worker_frame(first, &worker_near));
    }
    if !gang_far.locals.is_empty() || !worker_far.locals.is_empty() {
        let scratch = at.to_space(kernel.parameters()[SCRATCH], GENERIC);
        let start =
            call(module, &at, "gang_frame", pointer, &[scratch, types.i64(gang_far.size), types.i64(worker_far.size)]);
        gang_far.place(&at, start);
        worker_far.place(&at, worker_frame(at.offset(start, types.i64(gang_far.size)), &worker_far));
    }
    Ok(Needs {
        shared_per_worker: worker_near.size as usize,
        scratch_per_gang: gang_far.size as usize,
        scratch_per_worker: worker_far.size as usize,
        ..Needs::default()
    })
}
