//! Replaces the calls of sinks by messages.

use acc_kernels::gpu::fault::{PANIC_WORDS, Sink};

use super::arguments::MessageBuilder;
use super::message::{Message, Position};
use super::positions;
use super::sinks::{Kind, sinks};
use crate::ir::symbols;
use crate::llvm::{AttributeLoc, Builder, Digest, Module, Value};

/// A target defines the functions that record a message. These and the shape of its arguments are their names.
pub const PANIC: &str = "acc.panic.";
pub const PRINT: &str = "acc.print.";
/// Ends a thread whose panic is recorded.
pub const ABANDON: &str = "acc.abandon";

/// Returns the messages of a flattened kernel, and an error for each value that it cannot print.
pub fn extract(module: &Module, kernel: Digest) -> (Vec<Message>, Vec<String>) {
    let (mut messages, mut errors) = (Vec::new(), Vec::new());
    for (function, kind, path) in sinks(module) {
        for call in function.calls() {
            let sink = kind.sink();
            let mut message = MessageBuilder::new(module, call);
            describe(&mut message, kind, &path, &call.arguments());
            if sink != Sink::Panic {
                errors.extend(message.unknown.iter().map(|what| {
                    format!(
                        "this compute construct prints {what}, which a GPU cannot format\n\
                         help: print numbers, `bool`, `char` and `&str`, such as the fields one by one"
                    )
                }));
            } else if message.words > PANIC_WORDS {
                message = MessageBuilder::new(module, call);
                message.literal("a panic with more arguments than a GPU can report");
            }
            let position = match call.arguments().pop() {
                _ if sink != Sink::Panic => Position::Fixed(String::new()),
                Some(location) => positions::read(module, location, call).unwrap_or(Position::Construct),
                None => Position::Construct,
            };
            let sent = Message::new(kernel, sink, position, message.words, message.format());
            send(module, call, &sent, &message);
            messages.push(sent);
            call.erase();
        }
    }
    (messages, errors)
}

/// Adds a panic of the pass's own.
pub fn panic_before(
    module: &Module,
    kernel: Digest,
    end: Value,
    describe: impl FnOnce(&mut MessageBuilder),
) -> Message {
    let mut arguments = MessageBuilder::new(module, end);
    describe(&mut arguments);
    let message = Message::new(kernel, Sink::Panic, Position::Construct, arguments.words, arguments.format());
    send(module, end, &message, &arguments);
    message
}

fn describe(message: &mut MessageBuilder, kind: Kind, path: &str, arguments: &[Value]) {
    match (kind, arguments) {
        (Kind::Formatted(_), &[template, list, ..]) => message.arguments(template, list),
        (Kind::Text, &[start, len, _]) => message.string(start, len),
        (Kind::Bounds, &[index, len, _]) => {
            let (len, index) = (message.word(len), message.word(index));
            message.literal("index out of bounds: the len is ");
            message.placeholder(len, "");
            message.literal(" but the index is ");
            message.placeholder(index, "");
        }
        (Kind::Outside, [numbers @ .., _]) => {
            let numbers: Vec<_> = numbers.iter().map(|&number| message.word(number) + " as usize").collect();
            message.placeholder(format!("gpu::fault::Outside([{}])", numbers.join(", ")), "");
        }
        (Kind::Assertion, &[relation, ref sides @ .., template, list, _]) => {
            let relation = ["==", "!=", "matches"].get(relation.as_u64().unwrap_or(0) as usize).unwrap_or(&"==");
            message.literal(&format!("assertion `left {relation} right` failed"));
            if !template.is_null_pointer() {
                message.literal(": ");
                message.arguments(template, list);
            }
            let types = symbols::split_generics(path).1;
            for (index, label) in ["\n  left: ", "\n right: "].into_iter().enumerate() {
                message.literal(label);
                match types.get(index).filter(|_| sides.len() == 2) {
                    Some(ty) => message.value(ty, sides[index], "?"),
                    None => message.literal("<value>"),
                }
            }
        }
        (Kind::Fixed(text), _) => message.literal(text),
        _ => message.literal("the kernel aborted"),
    }
}

fn send(module: &Module, before: Value, message: &Message, arguments: &MessageBuilder) {
    /// `memory(argmem: read, inaccessiblemem: readwrite)`.
    const READS_ARGUMENTS: u64 = 0b1101;
    let (builder, void) = (Builder::before(before), module.types.void());
    let family = if message.sink == Sink::Panic { PANIC } else { PRINT };
    let values = [&[module.types.i64(message.key)], &arguments.values[..]].concat();
    let report = module.call(&builder, &format!("{family}{}", arguments.shape), void, &values);
    let report = report.callee().expect("it is a call");
    report
        .add_number_attribute(AttributeLoc::Function, "memory", READS_ARGUMENTS)
        .add_attribute(AttributeLoc::Function, "nounwind");
    if message.sink == Sink::Panic {
        report.add_attribute(AttributeLoc::Function, "cold");
        builder.call(abandon(module), &[]);
    }
}

/// The declaration of [`ABANDON`].
fn abandon(module: &Module) -> Value {
    let function = module.declare(ABANDON, module.types.void().function(&[]));
    ["noreturn", "nounwind", "cold"]
        .into_iter()
        .fold(function, |to, name| to.add_attribute(AttributeLoc::Function, name))
}
