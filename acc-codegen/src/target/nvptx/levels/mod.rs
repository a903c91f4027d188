//! Gives forks and joins their meaning. `docs/gpu.md` describes the mechanism.
//!
//! Outside the loop that divides them, all threads of a gang or worker run the same code on the same values, so
//! registers need no broadcast. What remains is to do each side effect once, to give the threads one copy of the locals
//! that they write together, and to make them wait for each other where memory or a panic demands it.

mod atomic;
mod buffers;
mod callees;
mod effects;
mod flow;
mod frames;
mod geometry;
mod guards;
mod lower_atomics;
mod markers;
mod mode;
mod nesting;
mod panics;
mod pointers;
mod syncs;

use crate::llvm::{AttributeLoc, Linkage, Module, Value};
use crate::refusal::Failure;
use acc_kernels::gpu::entry::Needs;
use effects::Effects;
use flow::Flow;
use markers::{PREFIX, calls};

/// Transforms the module of one kernel and defines every `acc.team_*` in it, or says what is wrong with the construct.
///
/// `kernel` is the PTX entry, with the parameters of `gpu::entry`. All but recursive and pure functions are inlined
/// into it, and no pass has yet moved a load or a store.
pub fn lower(module: &Module<'_>, kernel: Value) -> Result<Needs, Failure> {
    simplify(module, kernel)?;
    let levels = nesting::grant(module, kernel)?;
    simplify(module, kernel)?;
    let geometry = geometry::Geometry::of(levels);
    let cached = buffers::place(module)?;

    let flow = Flow::new(kernel, geometry)?;
    let effects = Effects::new(kernel, &flow);
    panics::count_threads(module, &flow, &effects);
    syncs::order(module, kernel, &flow, &effects);
    guards::insert(module, &flow, &effects);
    lower_atomics::lower(module, kernel, &effects)?;
    let needs = frames::place(module, kernel, &effects, geometry, cached)?;

    define_operations(module)?;
    geometry.apply(module);
    Ok(Needs { levels, ..needs })
}

/// Folds the branches on constant clauses and on the levels granted, and brings out the anchor behind each array.
///
/// These passes reuse a loaded value only if no path has a store that may change it, so they cannot be misled by one
/// that another lane makes. GVN could be.
fn simplify(module: &Module<'_>, kernel: Value) -> Result<(), String> {
    loop {
        let blocks = kernel.blocks().len();
        module.run("function(early-cse<memssa>,sccp,simplifycfg,sroa)")?;
        if kernel.blocks().len() >= blocks {
            return Ok(());
        }
    }
}

/// Drops the markers that have served, and inlines the prelude for the others.
fn define_operations(module: &Module<'_>) -> Result<(), String> {
    ["fork", "join", "share"].iter().flat_map(|name| calls(module, name)).for_each(Value::erase);
    let operations = || module.functions().into_iter().filter(|function| function.name().starts_with(PREFIX));
    for call in operations().flat_map(Value::calls) {
        call.remove_attribute(AttributeLoc::Function, "noinline");
        // What the inliner recorded about `&mut` parameters would let accesses move across barriers.
        call.set_metadata("noalias", None);
        call.set_metadata("alias.scope", None);
    }
    module.link_text(include_str!("prelude.ll"))?;
    for function in operations().filter(|function| !function.is_declaration()) {
        function.set_linkage(Linkage::INTERNAL);
    }
    module.run("always-inline,globaldce")
}
