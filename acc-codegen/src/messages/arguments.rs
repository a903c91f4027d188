//! Splits a message into the values that the device stores and the `write!` that the host runs.

use acc_kernels::gpu::fault::TEXT_WORDS;

use super::template::{self, Count, Piece};
use crate::ir::constants::{self, Address};
use crate::ir::symbols;
use crate::llvm::{Builder, GENERIC, Module, Opcode, Type, Value};

/// `fmt::rt::Argument` is a value's address and its formatter, or a null and a `u16` count.
const ARGUMENT_BYTES: i64 = 16;
/// The first method in a vtable, after the destructor, size and alignment.
const FIRST_METHOD: i64 = 24;

const TRAITS: [(&str, &str); 8] = [
    ("Display", ""),
    ("Debug", "?"),
    ("LowerHex", "x"),
    ("UpperHex", "X"),
    ("Binary", "b"),
    ("Octal", "o"),
    ("LowerExp", "e"),
    ("UpperExp", "E"),
];

pub struct MessageBuilder<'m> {
    module: &'m Module<'m>,
    /// The instruction before which the message is sent.
    at: Value,
    builder: Builder,
    template: String,
    expressions: Vec<String>,
    /// What the device passes after the key.
    pub values: Vec<Value>,
    /// A letter for each argument: `w` for a word, `t` for a text's address and length.
    pub shape: String,
    pub words: usize,
    /// What could not be formatted.
    pub unknown: Vec<String>,
}

impl<'m> MessageBuilder<'m> {
    pub fn new(module: &'m Module<'m>, at: Value) -> MessageBuilder<'m> {
        let (template, expressions, values, shape, unknown) = Default::default();
        MessageBuilder {
            module,
            at,
            builder: Builder::before(at),
            template,
            expressions,
            values,
            shape,
            words: 0,
            unknown,
        }
    }

    /// The arguments of the `write!`.
    pub fn format(&self) -> String {
        format!("{:?}, {}", self.template, self.expressions.join(", "))
    }

    pub fn literal(&mut self, text: &str) {
        self.template += &text.replace('{', "{{").replace('}', "}}");
    }

    pub fn placeholder(&mut self, expression: String, spec: &str) {
        self.template += &format!("{{{}:{spec}}}", self.expressions.len());
        self.expressions.push(expression);
    }

    /// Passes an integer to the host, and returns the `u64` expression for it there.
    pub fn word(&mut self, value: Value) -> String {
        self.values.push(self.builder.resize(value, 64));
        self.shape.push('w');
        self.words += 1;
        format!("_w[{}]", self.words - 1)
    }

    pub fn string(&mut self, start: Value, len: Value) {
        self.text(start, len, "");
    }

    fn text(&mut self, start: Value, len: Value, spec: &str) {
        match len.as_u64().and_then(|len| constants::text(self.module, start, len)) {
            Some(text) if spec.is_empty() => self.literal(&text),
            Some(text) => self.placeholder(format!("{text:?}"), spec),
            None => {
                self.placeholder(format!("gpu::fault::text(&_w[{}..])", self.words), spec);
                self.values.extend([start, len]);
                self.shape.push('t');
                self.words += TEXT_WORDS;
            }
        }
    }

    /// Adds a `fmt::Arguments`, given as its two words.
    pub fn arguments(&mut self, template: Value, list: Value) {
        if list.is(Opcode::INT_TO_PTR) {
            // A plain string, with its length above a tag bit.
            let len = self.builder.binary(Opcode::LSHR, list.operand(0), self.module.types.i64(1));
            return self.string(template, len);
        }
        let bytes = Address::of(self.module, template).bytes(self.module);
        let Some(pieces) = bytes.as_deref().and_then(template::parse) else {
            return self.give_up("a message that is chosen at run time".into(), "<message>");
        };
        for piece in pieces {
            match piece {
                Piece::Literal(text) => self.literal(&text),
                Piece::Placeholder(placeholder) => {
                    let mut spec = placeholder.flags;
                    spec.extend(placeholder.width.map(|width| self.count(width, list)));
                    spec.extend(placeholder.precision.map(|precision| format!(".{}", self.count(precision, list))));
                    spec += placeholder.debug_radix;
                    let offset = placeholder.argument as i64 * ARGUMENT_BYTES;
                    self.formatted(self.pointer(list, offset + 8), self.pointer(list, offset), &spec);
                }
            }
        }
    }

    fn count(&mut self, count: Count, list: Value) -> String {
        match count {
            Count::Is(number) => number.to_string(),
            Count::Argument(index) => {
                let count = self.load(list, index as i64 * ARGUMENT_BYTES + 8, self.module.types.int(16));
                let expression = self.word(count) + " as usize";
                self.expressions.push(expression);
                format!("{}$", self.expressions.len() - 1)
            }
        }
    }

    /// Adds what the function `formatter` would make of the value at `address`.
    fn formatted(&mut self, formatter: Value, address: Value, spec: &str) {
        let path = if formatter.is_function() { symbols::path(formatter) } else { String::new() };
        let parts = path.strip_prefix('<').and_then(|path| path.strip_suffix(">::fmt")?.rsplit_once(" as core::fmt::"));
        match parts.and_then(|(ty, name)| Some((ty, TRAITS.iter().find(|known| known.0 == name)?.1))) {
            Some((ty, letter)) => self.value(ty, address, &format!("{spec}{letter}")),
            None => self.give_up("a value of a type that is not known".into(), "<value>"),
        }
    }

    /// Adds the value of the type named `ty` at `address`.
    pub fn value(&mut self, ty: &str, address: Value, spec: &str) {
        let types = self.module.types;
        if let Some(target) = ty.strip_prefix("&mut ").or(ty.strip_prefix('&')) {
            let start = self.pointer(address, 0);
            return match target {
                "str" => self.text(start, self.load(address, 8, types.int(64)), spec),
                "dyn core::fmt::Debug" | "dyn core::fmt::Display" => {
                    let method = self.pointer(self.pointer(address, 8), FIRST_METHOD);
                    self.formatted(method, start, spec.trim_end_matches('?'));
                }
                _ => self.value(target, start, spec),
            };
        }
        let mut word = |offset, bits| self.word(self.load(address, offset, types.int(bits)));
        let expression = match ty {
            "u8" | "i8" => format!("{} as {ty}", word(0, 8)),
            "u16" | "i16" => format!("{} as {ty}", word(0, 16)),
            "u32" | "i32" => format!("{} as {ty}", word(0, 32)),
            "u64" | "i64" | "usize" | "isize" => format!("{} as {ty}", word(0, 64)),
            "u128" | "i128" => format!("({} as u128 | ({} as u128) << 64) as {ty}", word(0, 64), word(8, 64)),
            "f32" => format!("f32::from_bits({} as u32)", word(0, 32)),
            "f64" => format!("f64::from_bits({})", word(0, 64)),
            "bool" => format!("{} != 0", word(0, 8)),
            "char" => format!("char::from_u32({} as u32).unwrap_or('?')", word(0, 32)),
            "()" => "()".into(),
            // The errors of `try_into().unwrap()`, which hold nothing.
            "core::num::error::TryFromIntError" if spec == "?" => return self.literal("TryFromIntError(())"),
            "core::array::TryFromSliceError" if spec == "?" => return self.literal("TryFromSliceError(())"),
            "core::fmt::Arguments" => return self.arguments(self.pointer(address, 0), self.pointer(address, 8)),
            _ => return self.give_up(format!("a `{ty}`"), &format!("<{ty}>")),
        };
        self.placeholder(expression, spec);
    }

    fn give_up(&mut self, what: String, instead: &str) {
        self.unknown.push(what);
        self.literal(instead);
    }

    fn pointer(&self, address: Value, offset: i64) -> Value {
        self.load(address, offset, self.module.types.pointer(GENERIC))
    }

    /// What is at an address: the very value where that is known, so that the memory need not exist.
    fn load(&self, address: Value, offset: i64, ty: Type) -> Value {
        let known = Address::of(self.module, address).plus(offset).word(self.module, self.at);
        match known {
            Some(value) if value.ty() == ty => value,
            Some(value) if ty.address_space().is_some() && value.ty().bits().is_some() => {
                self.builder.cast(Opcode::INT_TO_PTR, value, ty)
            }
            _ => self.builder.load(ty, self.builder.offset(address, self.module.types.i64(offset as u64))),
        }
    }
}
