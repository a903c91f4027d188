//! What a module defines, and what it keeps of the host.

use crate::llvm::{AttributeLoc, Linkage, Module, Value};

/// Gives every definition the same linkage.
pub fn set_linkage(module: &Module, linkage: Linkage) {
    for global in [module.functions(), module.variables(), module.aliases()].concat() {
        if !global.is_declaration() && global.linkage() != Linkage::PRIVATE {
            global.set_linkage(linkage);
        }
    }
}

/// Drops everything that the functions `roots` do not reach.
pub fn internalize(module: &Module, roots: &[String]) -> Result<(), String> {
    set_linkage(module, Linkage::INTERNAL);
    for root in roots.iter().filter_map(|root| module.function(root)) {
        root.set_linkage(Linkage::EXTERNAL);
    }
    module.run("globaldce")
}

/// Turns a function into a declaration.
pub fn delete_body(module: &Module, function: Value) {
    let name = function.name();
    function.set_name("");
    function.replace_uses(module.declare(&name, function.value_type()));
    function.set_linkage(Linkage::INTERNAL);
}

/// Removes the attributes that describe the host's processor and its stack.
pub fn strip_host_attributes(module: &Module) {
    for function in module.functions() {
        for key in ["target-cpu", "target-features", "tune-cpu", "probe-stack", "frame-pointer"] {
            function.remove_string_attribute(key);
        }
        for name in ["uwtable", "nonlazybind", "optnone", "optsize", "minsize"] {
            function.remove_attribute(AttributeLoc::Function, name);
        }
        function.remove_personality();
    }
}

/// The module's bitcode, set so that a definition is linked only where it is used.
pub fn export(module: &Module) -> Vec<u8> {
    for global in [module.functions(), module.variables()].concat() {
        if !global.is_declaration() && global.linkage() == Linkage::EXTERNAL {
            global.set_linkage(Linkage::LINK_ONCE);
        }
    }
    module.bitcode()
}
