//! Sends the operations that NVPTX lacks, or gets wrong, to the device library.

use crate::hints::APPROXIMATE;
use crate::library::{Library, PREFIX, is_in_libm, provides};
use crate::llvm::{AttributeLoc, Builder, Module, Opcode, TypeKind, Value};

const FAST: &str = include_str!("fast.ll");

/// Links what an optimised kernel needs. A routine with several callers stays a call, as it is large.
pub fn link(module: &Module, library: &Library) -> Result<(), String> {
    let (mut exact, mut fast) = (false, false);
    for instruction in module.functions().into_iter().flat_map(Value::instructions) {
        let Some(name) = routine(instruction) else { continue };
        let arguments = if instruction.is_call() { instruction.arguments() } else { instruction.operands() };
        let approximate =
            instruction.fast_math_flags() & APPROXIMATE != 0 && FAST.contains(&format!("@acc.fast.{name}("));
        let name = if approximate { format!("acc.fast.{name}") } else { format!("{PREFIX}{name}") };
        *(if approximate { &mut fast } else { &mut exact }) = true;
        instruction.replace(module.call(&Builder::before(instruction), &name, instruction.ty(), &arguments));
    }
    if fast {
        module.link_text(FAST)?;
    }
    if exact {
        module.link(module.context.open(library.math()?)?)?;
    }
    // With one caller, the call only costs registers.
    for function in module.functions().into_iter().filter(|function| function.name().starts_with(PREFIX)) {
        if function.calls().len() == 1 {
            function.remove_attribute(AttributeLoc::Function, "noinline");
            function.add_attribute(AttributeLoc::Function, "alwaysinline");
        }
    }
    Ok(())
}

/// The library's name for what an instruction does, if it needs the library.
fn routine(instruction: Value) -> Option<String> {
    let suffixed = |name: &str, float: Value| match float.ty().kind() {
        TypeKind::Float => Some(format!("{name}f")),
        TypeKind::Double => Some(name.to_owned()),
        _ => None,
    };
    let is_wide = |value: Value| value.ty().bits() == Some(128);
    let first = || instruction.operand(0);
    match instruction.opcode()? {
        // NVPTX computes `x - trunc(x / y) * y`, which is wrong for a large quotient.
        Opcode::FREM => suffixed("fmod", instruction),
        Opcode::UI_TO_FP if is_wide(first()) => suffixed("from_u128", instruction),
        Opcode::SI_TO_FP if is_wide(first()) => suffixed("from_i128", instruction),
        Opcode::FP_TO_UI if is_wide(instruction) => suffixed("to_u128", first()),
        Opcode::FP_TO_SI if is_wide(instruction) => suffixed("to_i128", first()),
        Opcode::CALL => {
            let callee = instruction.callee().filter(|callee| callee.is_function() && callee.is_declaration())?.name();
            let Some(intrinsic) = callee.strip_prefix("llvm.") else {
                return provides(&callee).then(|| callee.replace("bcmp", "memcmp"));
            };
            match intrinsic.split('.').next()? {
                "fptoui" if is_wide(instruction) => suffixed("to_u128", first()),
                "fptosi" if is_wide(instruction) => suffixed("to_i128", first()),
                // LLVM turns a constant power into the multiplications that it gives the host.
                "powi" if !instruction.operand(1).is_integer_constant() => suffixed("powi", instruction),
                name if is_in_libm(name) => suffixed(name, instruction),
                _ => None,
            }
        }
        _ => None,
    }
}
