//! The functions in which panics and printing end.

use acc_kernels::gpu::fault::Sink;

use crate::ir::{linkage, symbols};
use crate::llvm::{Module, Value};

const ASSERT_FAILED: &str = "core::panicking::assert_failed";

/// What a sink's arguments are. Those of a panic end in its `Location`.
#[derive(Clone, Copy)]
pub enum Kind {
    /// `fmt::Arguments`.
    Formatted(Sink),
    /// The `&str` of a `panic!` before edition 2021.
    Text,
    Bounds,
    Outside,
    Assertion,
    Abort,
    /// None: the function is not exported by its crate, and this is its message.
    Fixed(&'static str),
}

impl Kind {
    pub fn sink(self) -> Sink {
        if let Kind::Formatted(sink) = self { sink } else { Sink::Panic }
    }
}

fn kind(path: &str) -> Option<Kind> {
    Some(match symbols::split_generics(path) {
        ("core::panicking::panic_fmt" | "core::panicking::panic_nounwind_fmt", _) => Kind::Formatted(Sink::Panic),
        ("std::io::stdio::_print", _) => Kind::Formatted(Sink::Stdout),
        ("std::io::stdio::_eprint", _) => Kind::Formatted(Sink::Stderr),
        ("std::panicking::begin_panic", types) if types.is_empty() || types == ["&str"] => Kind::Text,
        ("core::panicking::panic_bounds_check", _) => Kind::Bounds,
        ("acc_kernels::gpu::fault::outside", _) => Kind::Outside,
        (ASSERT_FAILED, _) => Kind::Assertion,
        ("llvm.trap" | "std::process::abort", _) => Kind::Abort,
        ("ndarray::arraytraits::array_out_of_bounds", _) => Kind::Fixed("ndarray: index out of bounds"),
        _ => return None,
    })
}

/// Each sink of a module, with its path.
pub fn sinks(module: &Module) -> Vec<(Value, Kind, String)> {
    let candidates = symbols::find(module, &["panicking", "stdio", "outside", "llvm.trap", "abort", "out_of_bounds"]);
    candidates.into_iter().filter_map(|(function, path)| Some((function, kind(&path)?, path))).collect()
}

/// Keeps the sinks from being inlined.
pub fn declare_sinks(module: &Module) {
    for (function, ..) in sinks(module) {
        if !function.is_declaration() {
            linkage::delete_body(module, function);
        }
    }
}

/// Puts the types into the names of `assert_failed`'s instances. One that a dependency has instantiated comes
/// as a bare symbol, and only the probe of `fault::PROBES` that calls the same symbol tells which it is.
pub fn identify_assertions(module: &Module) {
    for (function, path) in symbols::find(module, &["assert_failed"]) {
        if path != ASSERT_FAILED {
            continue;
        }
        let callers = function.calls().into_iter().map(|call| symbols::path(call.function()));
        for caller in callers {
            if let ("acc_kernels::gpu::fault::probe", types) = symbols::split_generics(&caller) {
                function.set_name(&format!("{ASSERT_FAILED}::<{0}, {0}>", types.concat()));
            }
        }
    }
}
