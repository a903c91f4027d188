//! From the host's bitcode to a module that holds only what the entries reach.

use crate::ir::constants::Address;
use crate::ir::{linkage, symbols};
use crate::llvm::{AttributeLoc, Block, Linkage, Module, Opcode, Value};
use crate::{foreign, messages};

/// The markers that this crate consumes. Any other may stand for threads that act together.
const OWN_MARKERS: [&str; 8] = ["active", "keep", "kernel", "plain", "fastmath", "fastmath_end", "unroll", "globals"];

/// What a crate's kernels reach.
pub struct Isolated<'c> {
    pub module: Module<'c>,
    /// The symbols of the instances of `gpu::entry::entry`. They are the only definitions left external.
    pub entries: Vec<String>,
}

/// Nothing is left of a crate without kernels.
pub fn isolate(module: Module<'_>) -> Result<Option<Isolated<'_>>, String> {
    let entries = keep_entries(&module)?;
    Ok((!entries.is_empty()).then_some(Isolated { module, entries }))
}

/// Takes the locals out of memory and drops unwinding, which shrinks what has to be copied for each kernel.
pub fn simplify(module: &Module) -> Result<(), String> {
    module.run("function(lower-invoke,lower-expect,sroa,simplifycfg)")?;
    drop_pointer_checks(module);
    module.run("function(simplifycfg,adce),globaldce")
}

fn keep_entries(module: &Module) -> Result<Vec<String>, String> {
    foreign::declare(module);
    replace_intrinsics(module);
    let mut entries = Vec::new();
    for call in module.calls("acc.keep") {
        entries.extend(Some(call.operand(0)).filter(|entry| entry.is_function()).map(Value::name));
        call.erase();
    }
    entries.sort();
    entries.dedup();
    if entries.is_empty() {
        return Ok(entries);
    }
    messages::identify_assertions(module);
    for variable in module.variables() {
        if variable.name().starts_with("llvm.") {
            variable.delete();
        } else if !variable.is_immutable() || variable.is_thread_local() {
            // As a declaration it stays in sight of the checks, whatever the optimiser learns of its value.
            variable.set_initializer(None).set_linkage(Linkage::EXTERNAL);
        }
    }
    linkage::internalize(module, &entries)?;
    messages::declare_sinks(module);
    linkage::strip_host_attributes(module);
    Ok(entries)
}

/// Removes the checks that debug assertions add to unsafe code, which safe code never fails. They take the
/// addresses of locals as numbers, and so would keep those out of registers.
fn drop_pointer_checks(module: &Module) {
    const FAILURES: [&str; 2] = ["panic_misaligned_pointer_dereference", "panic_null_pointer_dereference"];
    for (function, name) in symbols::find(module, &["precondition_check", "_pointer_dereference", "panic_nounwind_fmt"])
    {
        if name.contains("precondition_check") && name.contains("core::") {
            function.calls().into_iter().filter(|call| call.users().is_empty()).for_each(Value::erase);
        } else if FAILURES.iter().any(|failure| name.contains(failure)) {
            function.calls().into_iter().for_each(|call| never_enter(call.block()));
        } else if name.contains("panic_nounwind_fmt") {
            let message = |call: &Value| Address::of(module, call.operand(0)).bytes(module).unwrap_or_default();
            let inlined = function.calls().into_iter().filter(|call| message(call).starts_with(b"unsafe precondition"));
            inlined.for_each(|call| never_enter(call.block()));
        }
    }
}

fn never_enter(block: Block) {
    for from in block.predecessors() {
        if let (Some(branch), [_, no]) = (from.terminator().filter(|end| end.is(Opcode::BR)), &from.successors()[..]) {
            branch.set_operand(0, block.types().int(1).constant(u64::from(*no == block)));
        }
    }
}

fn replace_intrinsics(module: &Module) {
    // An intrinsic is not generic, and the v0 symbol of an instance starts with `_RI`.
    let may_be_intrinsic =
        |function: &Value| function.name_contains("11acc_kernels3gpu") && !function.name().starts_with("_RI");
    for function in module.functions().into_iter().filter(may_be_intrinsic) {
        match symbols::intrinsic(&symbols::path(function)).as_deref() {
            None => {}
            Some("acc.active") => {
                let yes = module.types.int(1).constant(1);
                function.instructions().last().expect("it is `#[inline]`, so it is here").set_operand(0, yes);
                let direct = function.calls().into_iter().filter(|call| call.next().is_some());
                direct.for_each(|call| call.replace(yes));
            }
            Some(name) => {
                // rustc repeats `#[inline(never)]` at each call.
                function.calls().into_iter().for_each(|call| call.remove_attribute(AttributeLoc::Function, "noinline"));
                function.replace_uses(module.declare(name, function.value_type()));
            }
        }
    }
    for function in module.functions().into_iter().filter(|function| function.name_contains("acc.")) {
        if let Some(marker) = function.name().strip_prefix("acc.") {
            function.add_attribute(AttributeLoc::Function, "nounwind");
            if !OWN_MARKERS.contains(&marker) {
                function.add_attribute(AttributeLoc::Function, "convergent");
            }
        }
    }
}
