//! From the host's bitcode to a module that holds only what the entries reach, and flattening that.

use crate::llvm::{Block, Linkage, Module, Opcode, Place, Value};
use crate::memory::Address;
use crate::{names, reports};

/// Enough to fold constants and dead branches, and nothing that merges or copies calls.
pub const SIMPLIFY: &str = "sroa,instsimplify,early-cse,simplifycfg";

/// The markers that this crate consumes. Any other may stand for threads that act together.
const OWN_MARKERS: [&str; 8] = ["active", "keep", "kernel", "plain", "fastmath", "fastmath_end", "unroll", "globals"];

/// Keeps what the entries reach, and returns their names. They are the only definitions left external.
pub fn isolate(module: &Module) -> Result<Vec<String>, String> {
    crate::foreign::declare(module);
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
    reports::identify_assertions(module);
    for variable in module.variables() {
        if variable.name().starts_with("llvm.") {
            variable.delete();
        } else if !variable.is_immutable() || variable.is_thread_local() {
            // As a declaration it stays in sight of the checks, whatever the optimiser learns of its value.
            variable.set_initializer(None).set_linkage(Linkage::EXTERNAL);
        }
    }
    keep_only(module, &entries)?;
    reports::cut_at_sinks(module);
    leave_host(module);
    module.run("function(lower-invoke,lower-expect,sroa,simplifycfg)")?;
    drop_pointer_checks(module);
    module.run("function(simplifycfg,adce),globaldce")?;
    Ok(entries)
}

/// Removes the checks that debug assertions add to unsafe code, which safe code never fails. They take the
/// addresses of locals as numbers, and so would keep those out of registers.
fn drop_pointer_checks(module: &Module) {
    const FAILURES: [&str; 2] = ["panic_misaligned_pointer_dereference", "panic_null_pointer_dereference"];
    for function in module.functions() {
        let name = function.name();
        if name.contains("precondition_check") && names::path(function).contains("core::") {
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

/// Removes the empty assembly of `hint::black_box`, which promises nothing.
pub fn drop_black_boxes(module: &Module) {
    for call in module.functions().into_iter().flat_map(Value::instructions) {
        let is_empty = |callee: Value| callee.is_inline_assembly() && callee.text().contains("asm sideeffect \"\",");
        if call.callee().is_some_and(is_empty) && call.users().is_empty() {
            call.erase();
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
    for function in module.functions().into_iter().filter(|function| function.name().contains("acc_kernels")) {
        match names::intrinsic(&names::path(function)).as_deref() {
            None => {}
            Some("acc.active") => {
                let yes = module.types.int(1).constant(1);
                function.instructions().last().expect("it is `#[inline]`, so it is here").set_operand(0, yes);
                let direct = function.calls().into_iter().filter(|call| call.next().is_some());
                direct.for_each(|call| call.replace(yes));
            }
            Some(name) => {
                // rustc repeats `#[inline(never)]` at each call.
                function.calls().into_iter().for_each(|call| call.remove_attribute(Place::Function, "noinline"));
                function.replace_uses(module.declare(name, function.value_type()));
            }
        }
    }
    for function in module.functions() {
        if let Some(marker) = function.name().strip_prefix("acc.") {
            function.add_attribute(Place::Function, "nounwind");
            if !OWN_MARKERS.contains(&marker) {
                function.add_attribute(Place::Function, "convergent");
            }
        }
    }
}

/// Gives every definition the same linkage.
pub fn set_linkage(module: &Module, linkage: Linkage) {
    for global in [module.functions(), module.variables(), module.aliases()].concat() {
        if !global.is_declaration() && global.linkage() != Linkage::PRIVATE {
            global.set_linkage(linkage);
        }
    }
}

/// Drops everything that the functions `roots` do not reach.
pub fn keep_only(module: &Module, roots: &[String]) -> Result<(), String> {
    set_linkage(module, Linkage::INTERNAL);
    for root in roots.iter().filter_map(|root| module.function(root)) {
        root.set_linkage(Linkage::EXTERNAL);
    }
    module.run("globaldce")
}

/// Turns a function into a declaration.
pub fn forget_body(module: &Module, function: Value) {
    let name = function.name();
    function.set_name("");
    function.replace_uses(module.declare(&name, function.value_type()));
    function.set_linkage(Linkage::INTERNAL);
}

/// Removes the attributes that describe the host's processor and its stack.
pub fn leave_host(module: &Module) {
    for function in module.functions() {
        for key in ["target-cpu", "target-features", "tune-cpu", "probe-stack", "frame-pointer"] {
            function.remove_string_attribute(key);
        }
        for name in ["uwtable", "nonlazybind", "optnone", "optsize", "minsize"] {
            function.remove_attribute(Place::Function, name);
        }
        function.remove_personality();
    }
}

/// The closures of the user's crates, which the bodies of constructs and loops are among.
pub fn bodies(module: &Module) -> Vec<Value> {
    const LIBRARIES: [&str; 3] = ["core::", "acc_kernels::", "acc_runtime::"];
    let is_body = |function: &Value| {
        // The start of a closure's v0 symbol.
        function.name().starts_with("_RNC") && {
            let path = names::path(*function);
            !LIBRARIES.iter().any(|library| path.trim_start_matches('<').starts_with(library))
        }
    };
    module.functions().into_iter().filter(is_body).collect()
}

/// Inlines every function that is not recursive and not one of `except`.
pub fn flatten(module: &Module, except: &[Value]) -> Result<(), String> {
    for function in module.functions().into_iter().filter(|function| !function.is_declaration()) {
        let (add, remove) =
            if except.contains(&function) { ("noinline", "alwaysinline") } else { ("alwaysinline", "noinline") };
        function.remove_attribute(Place::Function, remove);
        function.add_attribute(Place::Function, add);
        function.calls().into_iter().for_each(|call| call.remove_attribute(Place::Function, remove));
    }
    module.run(&format!("cgscc(devirt<4>(inline,function({SIMPLIFY}))),globaldce,function({SIMPLIFY})"))
}
