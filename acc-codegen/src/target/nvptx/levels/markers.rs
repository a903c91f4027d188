//! The calls of `acc.team_*`, in which a kernel speaks of its gang.

use super::mode::Mode;
use crate::llvm::{Builder, Module, Type, Value};

/// The start of the name of every function in `acc_kernels::gpu::{team, reduce, atomic}` and in the prelude.
pub const PREFIX: &str = "acc.team_";

/// The calls of `acc.team_<name>`.
pub fn calls(module: &Module<'_>, name: &str) -> Vec<Value> {
    module.calls(&format!("{PREFIX}{name}"))
}

/// The `<name>` of a call of `acc.team_<name>`.
pub fn operation(instruction: Value) -> Option<String> {
    instruction.callee()?.name().strip_prefix(PREFIX).map(String::from)
}

/// Calls `acc.team_<name>`.
pub fn call(module: &Module<'_>, at: &Builder, name: &str, result: Type, arguments: &[Value]) -> Value {
    module.call(at, &format!("{PREFIX}{name}"), result, arguments)
}

/// Makes the threads that run `mode` together wait for each other. With `count`, they end if one has panicked.
pub fn sync(module: &Module<'_>, at: &Builder, mode: Mode, count: bool) {
    let types = module.types;
    call(module, at, "sync", types.void(), &[types.i32(mode.team()), types.int(1).constant(count.into())]);
}

/// An argument of a marker, which the macros write as a constant.
pub fn constant(marker: Value, index: usize) -> Result<u32, String> {
    let value = marker.operand(index).as_u64().map(|value| value as u32);
    value.ok_or_else(|| format!("`team::{}` needs constant arguments", operation(marker).unwrap_or_default()))
}
