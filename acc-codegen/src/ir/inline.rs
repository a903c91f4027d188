//! Inlining everything that can be inlined.

use crate::llvm::{AttributeLoc, Module, Value};

/// Enough to fold constants and dead branches, and nothing that merges or copies calls.
pub const SIMPLIFY: &str = "sroa,instsimplify,early-cse,simplifycfg";

/// Inlines every function that is not recursive and not one of `except`.
pub fn flatten(module: &Module, except: &[Value]) -> Result<(), String> {
    for function in module.functions().into_iter().filter(|function| !function.is_declaration()) {
        let (add, remove) =
            if except.contains(&function) { ("noinline", "alwaysinline") } else { ("alwaysinline", "noinline") };
        function.remove_attribute(AttributeLoc::Function, remove);
        function.add_attribute(AttributeLoc::Function, add);
        function.calls().into_iter().for_each(|call| call.remove_attribute(AttributeLoc::Function, remove));
    }
    module.run(&format!("cgscc(devirt<4>(inline,function({SIMPLIFY}))),globaldce,function({SIMPLIFY})"))
}
