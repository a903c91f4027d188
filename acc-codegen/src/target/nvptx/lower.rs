//! One kernel, from checked IR to PTX.

use std::ffi::CStr;

use acc_kernels::gpu::entry::Needs;

use super::compiled::Compiled;
use super::{entry, levels, math, record, stack};
use crate::ir::{linkage, symbols};
use crate::library::Library;
use crate::llvm::{AttributeLoc, Value};
use crate::prepare::Kernel;
use crate::refusal::Failure;
use crate::{foreign, hints};

/// A loop with one check left in it, as for `x[column[k]]`, is unrolled like one with none.
pub const LLVM_OPTIONS: &[&CStr] = &[c"-unroll-runtime-other-exit-predictable"];

pub fn lower(kernel: Kernel, name: String, library: &Library) -> Result<Compiled, Failure> {
    let Kernel { module, body, signature, digest, mut messages } = kernel;
    let kernel = entry::wrap(&module, body, &name, signature)?;
    entry::mark_global_pointers(kernel);
    hints::apply_unroll(&module).map_err(|error| Failure::Refused(vec![error]))?;
    // What is left is recursive.
    module
        .functions()
        .into_iter()
        .for_each(|function| function.remove_attribute(AttributeLoc::Function, "alwaysinline"));

    let needs = levels::lower(&module, kernel)?;

    entry::replace_with_parameter(&module, kernel, "acc.globals", entry::GLOBALS);
    entry::mark_global_loads(&module, kernel);
    module.verify()?;
    module.run("default<O3>")?;
    // A loop whose bounds come from data is split where its indices would leave their arrays. A kernel that stages a
    // `cache` has no registers to spare for the copies.
    if module.calls("llvm.nvvm.barrier.cta.red.popc.all").is_empty() {
        module
            .run("function(irce,instcombine<no-verify-fixpoint>,simplifycfg,loop-unroll<O3>,early-cse,simplifycfg)")?;
    }
    messages.extend(stack::check(&module, kernel, digest)?);

    // Until here a panic and a sine were one call each, which the optimiser handles best.
    let messages = record::define(&module, messages)?;
    math::link(&module, library)?;
    linkage::internalize(&module, &[kernel.name()])?;
    module.run("always-inline")?;
    entry::replace_with_parameter(&module, kernel, "acc.record", entry::RECORD);
    module.run("function(instsimplify,early-cse,simplifycfg),globaldce")?;
    module.verify()?;
    let foreign = foreign::restore_names(&module);
    let undefined =
        |function: &Value| function.is_declaration() && !function.is_intrinsic() && !foreign.contains(function);
    if let Some(function) = module.functions().into_iter().find(undefined) {
        return Err(format!("nothing defines `{}`", symbols::path(function)).into());
    }
    let needs = Needs { stack: stack::reserve(&module, kernel), ..needs };
    Ok(Compiled { name, signature, ir: module.text(), ptx: module.assembly()?, needs, messages })
}
