//! Leaves each side effect in a single mode to the leader of the gang or worker, who tells the others its result.

use super::effects::Effects;
use super::flow::Flow;
use super::markers::{call, sync};
use super::mode::Mode;
use crate::llvm::{Builder, Module, Value};

pub fn insert(module: &Module<'_>, flow: &Flow, effects: &Effects) {
    for &block in flow.blocks.iter().filter(|&&block| flow.mode(block) != Mode::Thread) {
        for instruction in block.instructions() {
            if let Some(effect) = effects.of(instruction).filter(|effect| effect.once) {
                guard(module, instruction, flow.mode(block), effect.panics);
            }
        }
    }
}

fn guard(module: &Module<'_>, instruction: Value, mode: Mode, panics: bool) {
    let (types, rest) = (module.types, instruction.block());
    let follower = instruction.next().expect("a side effect ends no block");
    let head = rest.split_before(instruction);
    let lead = rest.function().append_block();

    let at = Builder::at_end(head);
    at.branch(call(module, &at, "leads", types.int(1), &[types.i32(mode.team())]), lead, rest);
    let at = Builder::at_end(lead);
    at.insert(instruction.detach());
    at.jump(rest);

    let at = Builder::before(follower);
    let result = (!instruction.users().is_empty()).then(|| at.phi(instruction.ty()));
    if panics {
        sync(module, &at, mode, true);
    }
    if let Some(result) = result {
        instruction.replace_uses(broadcast(module, &at, result, mode));
        result.add_incoming(instruction, lead);
        result.add_incoming(instruction.ty().zero(), head);
    }
}

/// Sends a value of any type as words, by way of a local that SROA dissolves.
fn broadcast(module: &Module<'_>, at: &Builder, value: Value, mode: Mode) -> Value {
    let (types, word) = (module.types, module.types.int(32));
    let words = module.size_of(value.ty()).div_ceil(4);
    let buffer = Builder::at_start(value.function()).alloca(word.array(words)).set_alignment(16);
    at.store(word.array(words).zero(), buffer);
    at.store(value, buffer);
    for index in 0..words {
        let place = at.offset(buffer, types.i64(4 * index));
        at.store(call(module, at, "broadcast", word, &[types.i32(mode.team()), at.load(word, place)]), place);
    }
    at.load(value.ty(), buffer)
}
