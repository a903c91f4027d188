//! From a unit to the kernel that a target starts with: inlined, with its messages taken out, and checked.

use crate::checks::{host_only, plain};
use crate::hints;
use crate::ir::inline::{SIMPLIFY, flatten};
use crate::ir::symbols;
use crate::llvm::{Context, Digest, Module, Value};
use crate::messages::{self, Message};
use crate::refusal::Failure;
use crate::split::Unit;

/// What an instance of `gpu::entry::entry` says about itself.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Signature {
    pub id: u64,
    /// The size and alignment of the `Kernel` value.
    pub size: usize,
    pub align: usize,
}

/// A kernel that does nothing that only the host can do. It has no debug information.
pub struct Kernel<'c> {
    pub module: Module<'c>,
    /// The instance of `gpu::entry::entry`, into which all but recursive functions are inlined.
    pub body: Value,
    pub signature: Signature,
    /// The hash of its unit.
    pub digest: Digest,
    pub messages: Vec<Message>,
}

/// `is_located` says whether the unit has source locations, without which host-only code is not explained.
pub fn prepare<'c>(context: &'c Context, unit: &Unit, is_located: bool) -> Result<Kernel<'c>, Failure> {
    let module = context.parse(&unit.bitcode)?;
    // The schedules go first, while they are small: otherwise each of their layers would copy and simplify the loop's
    // body, in dead branches too.
    flatten(&module, &bodies(&module))?;
    flatten(&module, &[])?;
    hints::apply_fastmath(&module);
    let body = module.function(&unit.entry).expect("an entry is external, so it stays");
    let signature = take_signature(&module).ok_or_else(|| "a kernel's id is not a constant".to_owned())?;

    let mut errors = plain::check(&module)?;
    drop_black_boxes(&module);
    // From a library that was not optimised, a message's template arrives inside a pair.
    module.run("function(sccp,adce)")?;
    let (messages, unprintable) = messages::extract(&module, unit.digest);
    errors.extend(unprintable);
    module.run(&format!("function({SIMPLIFY},sccp,adce,simplifycfg),globaldce"))?;
    match host_only::check(&module, body) {
        Some(_) if !is_located => return Err(Failure::Unlocated),
        error => errors.extend(error),
    }
    if !errors.is_empty() {
        return Err(Failure::Refused(errors));
    }
    module.strip_debug_information();
    Ok(Kernel { module, body, signature, digest: unit.digest, messages })
}

/// Reads and removes the marker of a flattened module's one entry.
fn take_signature(module: &Module) -> Option<Signature> {
    let [call] = module.calls("acc.kernel")[..] else { return None };
    let number = |index| call.operand(index).as_u64();
    let signature = Signature { id: number(0)?, size: number(3)? as usize, align: number(4)? as usize };
    call.erase();
    Some(signature)
}

/// The closures of the user's crates, which the bodies of constructs and loops are among.
fn bodies(module: &Module) -> Vec<Value> {
    const LIBRARIES: [&str; 3] = ["core::", "acc_kernels::", "acc_runtime::"];
    let is_body = |function: &Value| {
        // The start of a closure's v0 symbol.
        function.name().starts_with("_RNC") && {
            let path = symbols::path(*function);
            !LIBRARIES.iter().any(|library| path.trim_start_matches('<').starts_with(library))
        }
    };
    module.functions().into_iter().filter(is_body).collect()
}

/// Removes the empty assembly of `hint::black_box`, which promises nothing.
fn drop_black_boxes(module: &Module) {
    for call in module.functions().into_iter().flat_map(Value::instructions) {
        let is_empty = |callee: Value| callee.is_inline_assembly() && callee.text().contains("asm sideeffect \"\",");
        if call.callee().is_some_and(is_empty) && call.users().is_empty() {
            call.erase();
        }
    }
}
