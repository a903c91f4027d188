//! The device functions that `routine(bind("name"))` names. They stay `.extern`, and the runtime links them.

use acc_kernels::gpu::foreign::STAND_IN;

use crate::ir::symbols;
use crate::llvm::{AttributeLoc, Module, Value};

/// Keeps a foreign function apart from the library's and the host's of the same name until the end.
const PREFIX: &str = "acc.foreign.";

/// Replaces the stand-ins with declarations.
pub fn declare(module: &Module) {
    for (function, path) in symbols::find(module, &[STAND_IN]) {
        let last = path.split_once(&format!("::{STAND_IN}")).and_then(|(_, rest)| rest.split("::").next());
        if let Some(name) = last {
            function.calls().into_iter().for_each(|call| call.remove_attribute(AttributeLoc::Function, "noinline"));
            function.replace_uses(module.declare(&format!("{PREFIX}{name}"), function.value_type()));
        }
    }
}

/// Gives the declarations their own names, and returns them.
pub fn restore_names(module: &Module) -> Vec<Value> {
    let named = |function: Value| Some((function.name().strip_prefix(PREFIX)?.to_owned(), function));
    let foreign: Vec<_> = module.functions().into_iter().filter_map(named).collect();
    for (name, function) in &foreign {
        if let Some(namesake) = module.function(name) {
            namesake.set_name(&format!("{name}_of_acc"));
        }
        function.set_name(name);
    }
    foreign.into_iter().map(|(_, function)| function).collect()
}
