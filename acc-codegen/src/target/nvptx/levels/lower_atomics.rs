//! Rewrites atomic operations into what sm_70 has.
//!
//! The NVPTX back end makes them system-wide, drops the ordering of some, starts its loops of compare-and-swap with a
//! load that is not atomic, and leaves them on thread memory, where PTX does not define them.

use super::atomic::{ACQUIRE, Atomic, Kind, RELEASE, SEQUENTIAL, UPDATES};
use super::effects::Effects;
use super::markers::{PREFIX, call};
use crate::llvm::{Builder, GENERIC, Module, Type, Value};

/// Whether an address is in the thread's own memory.
#[derive(Clone, Copy, Debug)]
enum Private {
    Never,
    Maybe,
    Always,
}

pub fn lower(module: &Module<'_>, kernel: Value, effects: &Effects) -> Result<(), String> {
    let types = module.types;
    for function in module.functions() {
        for instruction in function.instructions() {
            let Some(atomic) = Atomic::of(instruction) else { continue };
            let at = Builder::before(instruction);
            let fence = |sequential: bool| {
                call(module, &at, "fence", types.void(), &[types.int(1).constant(sequential.into())]);
            };
            let has = |wanted: fn(u32) -> bool| atomic.orderings.into_iter().any(wanted);
            let Some(address) = atomic.address else {
                fence(has(|ordering| ordering == SEQUENTIAL));
                instruction.erase();
                continue;
            };
            let private = if function == kernel { privacy(address, effects) } else { Private::Maybe };
            let ty = atomic.values.first().map_or(instruction.ty(), |value| value.ty());
            let helper = define(module, atomic.kind, ty, private)?;
            if has(|ordering| ordering >= RELEASE) {
                fence(has(|ordering| ordering == SEQUENTIAL));
            }
            let result = at.call(helper, &[&[at.to_space(address, GENERIC)], &atomic.values[..]].concat());
            if atomic.kind != Kind::Store {
                if has(|ordering| ordering >= ACQUIRE && ordering != RELEASE) {
                    fence(false);
                }
                instruction.replace_uses(result);
            }
            instruction.erase();
        }
    }
    Ok(())
}

/// An address that was made after the analysis has no targets.
fn privacy(address: Value, effects: &Effects) -> Private {
    let targets = effects.pointers.targets(address);
    match targets.iter().filter(|&&object| effects.is_private(object)).count() {
        _ if targets.is_empty() => Private::Maybe,
        0 => Private::Never,
        count if count == targets.len() => Private::Always,
        _ => Private::Maybe,
    }
}

/// The function that does an operation with relaxed ordering, on `%p` with the operands `%a` and `%b`.
fn define(module: &Module<'_>, kind: Kind, ty: Type, private: Private) -> Result<Value, String> {
    let bytes = module.size_of(ty);
    let unsupported = || format!("the GPU has no such atomic operation on {} bits", 8 * bytes);
    let (label, result, operands) = match kind {
        _ if bytes > 8 => return Err(unsupported()),
        Kind::Load | Kind::Fence => ("load", "T", ""),
        Kind::Store => ("store", "void", ", T %a"),
        Kind::Exchange => ("cmpxchg", "{ T, i1 }", ", T %a, T %b"),
        Kind::Update(index) => (UPDATES.get(index).ok_or_else(unsupported)?.0, "T", ", T %a"),
    };
    let name = format!("{PREFIX}atomic.{label}.{}.{}", ty.text(), private as u8);
    if module.function(&name).is_none() {
        let choice = match private {
            Private::Never => "br label %common",
            Private::Always => "br label %own",
            Private::Maybe => {
                "%local = call i1 @llvm.nvvm.isspacep.local(ptr %p)\nbr i1 %local, label %own, label %common"
            }
        };
        // The two bodies name their values alike, so one gets a prefix.
        let own = plain(kind).replace("%old", "%own.old").replace("%new", "%own.new").replace("%both", "%own.both");
        let text = format!(
            "define {result} @{name}(ptr %p{operands}) alwaysinline nounwind {{\n{choice}\nown:\n{own}\ncommon:\n{}\n}}",
            common(kind, bytes).replace("RELAXED", "syncscope(\"device\") monotonic")
        );
        module.link_text(&text.replace('T', &ty.text()))?;
    }
    Ok(module.function(&name).expect("it was just linked"))
}

fn plain(kind: Kind) -> String {
    match kind {
        Kind::Load | Kind::Fence => "%old = load T, ptr %p\nret T %old".into(),
        Kind::Store => "store T %a, ptr %p\nret void".into(),
        Kind::Exchange => "%old = load T, ptr %p
            %equal = icmp eq T %old, %a
            %new = select i1 %equal, T %b, T %old
            store T %new, ptr %p
            %old.only = insertvalue { T, i1 } poison, T %old, 0
            %both = insertvalue { T, i1 } %old.only, i1 %equal, 1
            ret { T, i1 } %both"
            .into(),
        Kind::Update(index) => format!("%old = load T, ptr %p\n{}\nstore T %new, ptr %p\nret T %old", UPDATES[index].1),
    }
}

/// The operation on global or shared memory.
fn common(kind: Kind, bytes: u64) -> String {
    match kind {
        Kind::Load | Kind::Fence => format!("%old = load atomic T, ptr %p RELAXED, align {bytes}\nret T %old"),
        Kind::Store => format!("store atomic T %a, ptr %p RELAXED, align {bytes}\nret void"),
        Kind::Exchange if bytes >= 4 => {
            "%both = cmpxchg ptr %p, T %a, T %b RELAXED monotonic\nret { T, i1 } %both".into()
        }
        Kind::Exchange => swap_loop(
            bytes,
            "%expected = icmp eq T %old, %a\n%new = freeze T %b\nbr i1 %expected, label %swap, label %done",
            "%old.only = insertvalue { T, i1 } poison, T %old, 0
            %both = insertvalue { T, i1 } %old.only, i1 %expected, 1
            ret { T, i1 } %both",
        ),
        Kind::Update(index) => match UPDATES[index] {
            (name, _) if bytes >= 4 && name != "nand" => {
                format!("%old = atomicrmw {name} ptr %p, T %a RELAXED\nret T %old")
            }
            (_, update) => swap_loop(bytes, &format!("{update}\nbr label %swap"), "ret T %old"),
        },
    }
}

/// Replaces `%old` by the `%new` that `decide` makes, in the aligned word of at least four bytes around it.
fn swap_loop(bytes: u64, decide: &str, finish: &str) -> String {
    let (size, word) = (bytes.max(4), format!("i{}", 8 * bytes.max(4)));
    let (narrow, widen) = if bytes < 4 { ("trunc", "zext") } else { ("bitcast", "bitcast") };
    format!(
        "%place = call ptr @llvm.ptrmask.p0.i64(ptr %p, i64 -{size})
        %address = ptrtoint ptr %p to {word}
        %byte = and {word} %address, {}
        %shift = shl {word} %byte, 3
        %first = load atomic {word}, ptr %place RELAXED, align {size}
        br label %again
        again:
        %word = phi {word} [ %first, %common ], [ %found, %swap ]
        %lowered = lshr {word} %word, %shift
        %old = {narrow} {word} %lowered to T
        {decide}
        swap:
        %change = xor T %old, %new
        %wide = {widen} T %change to {word}
        %raised = shl {word} %wide, %shift
        %wanted = xor {word} %word, %raised
        %outcome = cmpxchg ptr %place, {word} %word, {word} %wanted RELAXED monotonic
        %found = extractvalue {{ {word}, i1 }} %outcome, 0
        %swapped = extractvalue {{ {word}, i1 }} %outcome, 1
        br i1 %swapped, label %done, label %again
        done:
        {finish}",
        size - bytes
    )
}
