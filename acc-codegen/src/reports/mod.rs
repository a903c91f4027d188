//! Panics and printing: the device side of `acc_kernels::gpu::fault`.
//!
//! `core`'s own code for `unwrap`, overflow checks and the rest is inlined down to a few functions, the
//! sinks. Each call of one becomes a [`Message`] for the host and a call `acc.panic.SHAPE(key, arguments)` or
//! `acc.print.SHAPE(..)`. A panic then calls [`ABANDON`], which does not return.

mod arguments;
mod record;
mod template;

use std::hash::{DefaultHasher, Hash, Hasher};

use acc_kernels::gpu::fault::{PANIC_WORDS, Sink};

pub use self::arguments::Draft;
pub use self::record::define;
use crate::llvm::{Builder, Module, Place, Value};
use crate::memory::{self, Address};
use crate::{names, prepare};

/// Ends a thread whose panic is recorded.
const ABANDON: &str = "acc.abandon";

const ASSERT_FAILED: &str = "core::panicking::assert_failed";

pub struct Message {
    pub sink: Sink,
    pub place: String,
    pub words: usize,
    /// The arguments of a `write!`, after its first, in terms of the words `_w`.
    pub format: String,
}

impl Message {
    pub fn key(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        (self.sink as u8, &self.place, &self.format).hash(&mut hasher);
        hasher.finish() | 1
    }
}

/// What a sink's arguments are. Those of a panic end in its `Location`.
#[derive(Clone, Copy)]
enum Kind {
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

fn kind(path: &str) -> Option<Kind> {
    Some(match names::split_generics(path) {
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

/// Keeps the sinks from being inlined.
pub fn cut_at_sinks(module: &Module) {
    for function in module.functions() {
        if !function.is_declaration() && kind(&names::path(function)).is_some() {
            prepare::forget_body(module, function);
        }
    }
}

/// Puts the types into the names of `assert_failed`'s instances. One that a dependency has instantiated comes
/// as a bare symbol, and only the probe of `fault::PROBES` that calls the same symbol tells which it is.
pub fn identify_assertions(module: &Module) {
    for function in module.functions() {
        if !function.name().contains("assert_failed") || names::path(function) != ASSERT_FAILED {
            continue;
        }
        let callers = function.calls().into_iter().map(|call| names::path(call.function()));
        for caller in callers {
            if let ("acc_kernels::gpu::fault::probe", types) = names::split_generics(&caller) {
                function.set_name(&format!("{ASSERT_FAILED}::<{0}, {0}>", types.concat()));
            }
        }
    }
}

/// Replaces the calls of sinks in a flattened module. `construct` stands in for a place that is no constant.
pub fn extract(module: &Module, construct: &str, errors: &mut Vec<String>) -> Vec<Message> {
    let mut messages = Vec::new();
    for function in module.functions() {
        let path = names::path(function);
        let Some(kind) = kind(&path) else { continue };
        for call in function.calls() {
            let sink = if let Kind::Formatted(sink) = kind { sink } else { Sink::Panic };
            let mut draft = Draft::new(module, call);
            describe(&mut draft, kind, &path, &call.arguments());
            if sink != Sink::Panic {
                errors.extend(draft.unknown.iter().map(|what| {
                    format!(
                        "this compute construct prints {what}, which a GPU cannot format\n\
                         help: print numbers, `bool`, `char` and `&str`, such as the fields one by one"
                    )
                }));
            } else if draft.words > PANIC_WORDS {
                draft = Draft::new(module, call);
                draft.literal("a panic with more arguments than a GPU can report");
            }
            let place = || call.arguments().pop().and_then(|location| place(module, location, call));
            let place = if sink == Sink::Panic { place().unwrap_or(construct.to_owned()) } else { String::new() };
            messages.push(send(module, call, sink, place, &draft));
            call.erase();
        }
    }
    messages
}

/// Adds a panic of the pass's own.
pub fn panic_before(module: &Module, end: Value, place: &str, describe: impl FnOnce(&mut Draft)) -> Message {
    let mut draft = Draft::new(module, end);
    describe(&mut draft);
    send(module, end, Sink::Panic, place.to_owned(), &draft)
}

fn describe(draft: &mut Draft, kind: Kind, path: &str, arguments: &[Value]) {
    match (kind, arguments) {
        (Kind::Formatted(_), &[template, list, ..]) => draft.arguments(template, list),
        (Kind::Text, &[start, len, _]) => draft.string(start, len),
        (Kind::Bounds, &[index, len, _]) => {
            let (len, index) = (draft.word(len), draft.word(index));
            draft.literal("index out of bounds: the len is ");
            draft.placeholder(len, "");
            draft.literal(" but the index is ");
            draft.placeholder(index, "");
        }
        (Kind::Outside, [numbers @ .., _]) => {
            let numbers: Vec<_> = numbers.iter().map(|&number| draft.word(number) + " as usize").collect();
            draft.placeholder(format!("gpu::fault::Outside([{}])", numbers.join(", ")), "");
        }
        (Kind::Assertion, &[relation, ref sides @ .., template, list, _]) => {
            let relation = ["==", "!=", "matches"].get(relation.as_u64().unwrap_or(0) as usize).unwrap_or(&"==");
            draft.literal(&format!("assertion `left {relation} right` failed"));
            if !template.is_null_pointer() {
                draft.literal(": ");
                draft.arguments(template, list);
            }
            let types = names::split_generics(path).1;
            for (index, label) in ["\n  left: ", "\n right: "].into_iter().enumerate() {
                draft.literal(label);
                match types.get(index).filter(|_| sides.len() == 2) {
                    Some(ty) => draft.value(ty, sides[index], "?"),
                    None => draft.literal("<value>"),
                }
            }
        }
        (Kind::Fixed(text), _) => draft.literal(text),
        _ => draft.literal("the kernel aborted"),
    }
}

/// `file:line:column` of a constant `Location`.
fn place(module: &Module, location: Value, at: Value) -> Option<String> {
    let location = Address::of(module, location);
    let word = |offset| location.plus(offset).word(module, at);
    let file = memory::text(module, word(0)?, word(8)?.as_u64()?)?;
    let position = word(16)?.as_u64()?;
    Some(format!("{file}:{}:{}", position as u32, position >> 32))
}

fn send(module: &Module, before: Value, sink: Sink, place: String, draft: &Draft) -> Message {
    /// `memory(argmem: read, inaccessiblemem: readwrite)`.
    const READS_ARGUMENTS: u64 = 0b1101;
    let message = Message { sink, place, words: draft.words, format: draft.format() };
    let (builder, void) = (Builder::before(before), module.types.void());
    let family = if message.sink == Sink::Panic { record::PANIC } else { record::PRINT };
    let arguments = [&[module.types.i64(message.key())], &draft.values[..]].concat();
    let report = module.call(&builder, &format!("{family}{}", draft.shape), void, &arguments);
    let report = report.callee().expect("it is a call");
    report.add_number_attribute(Place::Function, "memory", READS_ARGUMENTS).add_attribute(Place::Function, "nounwind");
    if message.sink == Sink::Panic {
        report.add_attribute(Place::Function, "cold");
        builder.call(abandon(module), &[]);
    }
    message
}

/// The declaration of [`ABANDON`].
fn abandon(module: &Module) -> Value {
    let function = module.declare(ABANDON, module.types.void().function(&[]));
    ["noreturn", "nounwind", "cold"].into_iter().fold(function, |to, name| to.add_attribute(Place::Function, name))
}
