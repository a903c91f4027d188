//! The PTX entry around a kernel, with the parameters that `acc_kernels::gpu::entry` lays down.

use acc_kernels::gpu::entry::{MAX_BLOCK, MAX_BLOCK_ALIGN};
use acc_kernels::kernel::ANCHORS;

use super::spaces::{GLOBAL, SHARED};
use crate::ir::{constants, inline};
use crate::llvm::{AttributeLoc, Builder, GENERIC, Linkage, Module, Opcode, Value};
use crate::messages::Position;
use crate::prepare::Signature;
use crate::split::Source;

/// The indices of the parameters that follow the anchors.
pub const RECORD: usize = ANCHORS + 1;
pub const SCRATCH: usize = ANCHORS + 2;
pub const GLOBALS: usize = ANCHORS + 3;
pub const STACK: usize = ANCHORS + 4;

/// `LLVMCallConv`.
const PTX_KERNEL: u32 = 71;

pub fn by_address(signature: Signature) -> bool {
    signature.size > MAX_BLOCK || signature.align > MAX_BLOCK_ALIGN
}

/// The name of an entry and of its files. The file and line are for whoever reads a profile.
pub fn name(source: &Source, signature: Signature) -> String {
    let position = source.resolve(&Position::Construct).rsplit(['/', '\\']).next().unwrap_or_default();
    let line = position.rsplit_once(':').map_or(position, |(line, _)| line).replace(".rs:", "_");
    format!("acc_{}_{:016x}", line.replace(|c: char| !c.is_ascii_alphanumeric(), "_"), signature.id)
}

/// Makes the kernel, with `body` inlined into it.
pub fn wrap(module: &Module, body: Value, name: &str, signature: Signature) -> Result<Value, String> {
    let types = module.types;
    let mut parameters = vec![types.pointer(GLOBAL); STACK];
    parameters.push(types.int(32));
    if !by_address(signature) {
        parameters[0] = types.pointer(GENERIC);
    }
    let kernel = module.declare(name, types.void().function(&parameters));
    kernel.set_calling_convention(PTX_KERNEL);
    kernel.add_attribute(AttributeLoc::Function, "convergent").add_attribute(AttributeLoc::Function, "nounwind");
    kernel.add_number_attribute(AttributeLoc::Parameter(0), "align", signature.align as u64);
    if by_address(signature) {
        kernel.add_attribute(AttributeLoc::Parameter(0), "noalias");
    } else {
        kernel.add_type_attribute(
            AttributeLoc::Parameter(0),
            "byval",
            types.int(8).array(signature.size.max(1) as u64),
        );
    }

    let (builder, parameters) = (Builder::at_end(kernel.append_block()), kernel.parameters());
    let anchors = builder.alloca(types.pointer(GENERIC).array(ANCHORS as u64));
    for (index, &anchor) in parameters[1..=ANCHORS].iter().enumerate() {
        kernel.add_attribute(AttributeLoc::Parameter(index + 1), "noalias");
        builder.store(builder.to_space(anchor, GENERIC), builder.offset(anchors, types.i64(8 * index as u64)));
    }
    let block = if by_address(signature) { builder.to_space(parameters[0], GENERIC) } else { parameters[0] };
    builder.call(body, &[block, anchors]);
    builder.ret(None);
    body.set_linkage(Linkage::INTERNAL);
    inline::flatten(module, &[])?;
    Ok(kernel)
}

/// Tells LLVM that the pointers in the parameter block are global ones.
pub fn mark_global_pointers(kernel: Value) {
    let mut pending = vec![kernel.parameters()[0]];
    while let Some(address) = pending.pop() {
        for user in address.users() {
            if user.is(Opcode::GEP) || user.is(Opcode::ADDRSPACE_CAST) {
                pending.push(user);
            } else if user.is(Opcode::LOAD) && user.ty().address_space() == Some(GENERIC) {
                let builder = Builder::before(user);
                user.replace(builder.to_space(builder.load(builder.types.pointer(GLOBAL), address), GENERIC));
            }
        }
    }
}

/// Moves the loads straight from those pointers to the global address space.
///
/// A scalar comes from the block or from the device's copy. LLVM would merge the two loads into one through a choice of
/// addresses, and for that copy the whole block to local memory. Its own `infer-address-spaces` cannot run this early:
/// it takes constant tables for local memory.
pub fn mark_global_loads(module: &Module, kernel: Value) {
    for load in kernel.instructions().into_iter().filter(|instruction| instruction.is(Opcode::LOAD)) {
        let constants::Address { base, offset } = constants::Address::of(module, load.operand(0));
        if base.is(Opcode::ADDRSPACE_CAST) && base.operand(0).ty().address_space() == Some(GLOBAL) {
            load.set_operand(0, Builder::before(load).offset(base.operand(0), module.types.i64(offset as u64)));
        }
    }
}

/// Replaces the calls of `marker` by a parameter of the kernel.
///
/// A recursive function has no way to the kernel's parameters, so it reads a copy in shared memory. Every
/// thread stores the same value there before it can get to the read.
pub fn replace_with_parameter(module: &Module, kernel: Value, marker: &str, index: usize) {
    let parameter = kernel.parameters()[index];
    for name in ["readnone", "readonly", "captures"] {
        kernel.remove_attribute(AttributeLoc::Parameter(index), name);
    }
    let mut copy = None;
    for call in module.calls(marker) {
        let builder = Builder::before(call);
        let value = if call.function() == kernel {
            parameter
        } else {
            let copy = *copy.get_or_insert_with(|| {
                let copy = module.add_variable(&format!("{marker}.copy"), parameter.ty(), SHARED);
                copy.set_initializer(Some(parameter.ty().undef())).set_linkage(Linkage::INTERNAL).set_alignment(8);
                Builder::at_start(kernel).store(parameter, copy).set_relaxed();
                copy
            });
            builder.load(parameter.ty(), copy).set_relaxed()
        };
        call.replace(if call.ty() == value.ty() { value } else { builder.to_space(value, GENERIC) });
    }
}
