//! The check at the start of each recursive function.

use super::{calls, frames};
use crate::ir::symbols;
use crate::llvm::{Builder, Digest, Module, Opcode, Value};
use crate::messages::{self, Message};
use crate::target::nvptx::entry::STACK;

/// The word in shared memory holds the address of the kernel's local, and above it the bytes that the launch allows.
/// Every thread stores the same word before it can get to a load. The stack may grow in either direction.
const CHECKS: &str = r#"
@acc.stack = internal addrspace(3) global i64 undef, align 8

define internal i32 @here() alwaysinline {
  %local = alloca i32
  %address = ptrtoint ptr %local to i32
  ret i32 %address
}

define void @acc.stack_start(i32 %allowed) alwaysinline {
  %here = call i32 @here()
  %low = zext i32 %here to i64
  %wide = zext i32 %allowed to i64
  %high = shl i64 %wide, 32
  %word = or i64 %high, %low
  store atomic i64 %word, ptr addrspace(3) @acc.stack monotonic, align 8
  ret void
}

define i32 @acc.stack_allowed() alwaysinline {
  %word = load atomic i64, ptr addrspace(3) @acc.stack monotonic, align 8
  %high = lshr i64 %word, 32
  %allowed = trunc i64 %high to i32
  ret i32 %allowed
}

define i1 @acc.stack_is_full(i32 %slack) alwaysinline {
  %word = load atomic i64, ptr addrspace(3) @acc.stack monotonic, align 8
  %start = trunc i64 %word to i32
  %high = lshr i64 %word, 32
  %allowed = trunc i64 %high to i32
  %most = add i32 %allowed, %slack
  %here = call i32 @here()
  %signed = sub i32 %here, %start
  %used = call i32 @llvm.abs.i32(i32 %signed, i1 false)
  %full = icmp ugt i32 %used, %most
  ret i1 %full
}
"#;

/// Adds a check to each recursive function of an optimised module, where recursion that became a loop needs none.
pub fn check(module: &Module, kernel: Value, digest: Digest) -> Result<Vec<Message>, String> {
    let (recursive, types) = (calls::Calls::of(module).recursive(module), module.types);
    if recursive.is_empty() {
        return Ok(Vec::new());
    }
    let start = Builder::before(after_locals(kernel));
    module.call(&start, "acc.stack_start", types.void(), &[kernel.parameters()[STACK]]);
    // The kernel's local may lie anywhere among its others, which must not count against the recursion.
    let slack = types.i32(frames::locals(module, kernel) as u32);
    let check = |function: Value| {
        let body = function.entry_block();
        let (at, full) = (Builder::at_end(body.split_before(after_locals(function))), function.append_block());
        at.branch(module.call(&at, "acc.stack_is_full", types.int(1), &[slack]), full, body);
        let at = Builder::at_end(full);
        let allowed = module.call(&at, "acc.stack_allowed", types.int(32), &[]);
        messages::panic_before(module, digest, at.unreachable(), |message| {
            let (path, allowed) = (symbols::path(function), message.word(allowed));
            message.literal(&format!("stack overflow: the recursion of `{path}` needs more than the "));
            message.placeholder(allowed, "");
            message.literal(" bytes that a GPU thread has for it; raise ACC_GPU_STACK, or use a loop");
        })
    };
    let messages = recursive.into_iter().map(check).collect();
    module.link_text(CHECKS)?;
    Ok(messages)
}

/// Gathers a function's locals at its start, as only there they are part of its frame, and returns what follows them.
fn after_locals(function: Value) -> Value {
    let (locals, rest): (Vec<_>, Vec<_>) =
        function.entry_block().instructions().into_iter().partition(|instruction| instruction.is(Opcode::ALLOCA));
    let at = Builder::before(rest[0]);
    locals.into_iter().for_each(|local| _ = at.insert(local.detach()));
    rest[0]
}
