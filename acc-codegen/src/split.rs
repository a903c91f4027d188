//! From a crate's module to one for each kernel.
//!
//! A unit's bitcode is all that its kernel is compiled from, so a hash of it can be the key of a cache. It is the same
//! after an edit to anything that the kernel does not reach, and after its source has moved.

use crate::ir::{constants, linkage};
use crate::isolate::Isolated;
use crate::llvm::{Context, Digest, Linkage, Module, Opcode, Processor, Value};
use crate::messages::{Position, positions};

/// Each part reads the symbols of the whole, so a module is split in stages, into at most this many parts.
const MAX_PARTS: usize = 10;

/// One kernel, and all that it reaches.
pub struct Unit {
    /// The symbol of the only external definition.
    pub entry: String,
    pub bitcode: Vec<u8>,
    pub digest: Digest,
    pub source: Source,
}

/// Where a kernel is in the source, which its bitcode does not say.
#[derive(Clone)]
pub struct Source {
    /// `Kernel::PLACE`, which is `crate:file:line:column`.
    pub place: String,
    detached: Vec<String>,
}

impl Source {
    /// `file:line:column`.
    pub fn resolve<'a>(&'a self, position: &'a Position) -> &'a str {
        match *position {
            Position::Fixed(ref text) => text,
            Position::Detached(index) => &self.detached[index],
            Position::Construct => self.place.split_once(':').map_or(&self.place, |(_, position)| position),
        }
    }
}

pub fn split(Isolated { module, entries }: Isolated, processor: &Processor) -> Result<Vec<Unit>, String> {
    positions::detach(&module);
    let with_place = |entry: String| {
        let place = module.function(&entry).and_then(|entry| take_place(&module, entry));
        Ok((entry, place.ok_or("a kernel's place is not a constant")?))
    };
    let kernels = entries.into_iter().map(with_place).collect::<Result<Vec<_>, String>>()?;
    divide(&module, &kernels, processor)
}

/// `kernels` are the entries of the module, each with its place.
fn divide(module: &Module, kernels: &[(String, String)], processor: &Processor) -> Result<Vec<Unit>, String> {
    linkage::set_linkage(module, Linkage::INTERNAL);
    let (bitcode, mut units) = (module.bitcode(), Vec::new());
    for kernels in kernels.chunks(kernels.len().div_ceil(MAX_PARTS)) {
        // A context that has seen other kernels would number the names of types differently.
        let context = Context::new(processor);
        let (part, whole) = (context.empty_module("kernel"), context.open(&bitcode)?);
        for entry in kernels.iter().filter_map(|(entry, _)| whole.function(entry)) {
            entry.set_linkage(Linkage::EXTERNAL);
        }
        part.link(whole)?;
        match kernels {
            [(entry, place)] => units.push(unit(&part, entry, place)),
            _ => units.extend(divide(&part, kernels, processor)?),
        }
    }
    Ok(units)
}

fn unit(module: &Module, entry: &str, place: &str) -> Unit {
    let source = Source { place: place.to_owned(), detached: positions::take(module) };
    // rustc numbers some constants through the whole crate.
    let is_anonymous = |variable: &Value| variable.linkage() == Linkage::PRIVATE && !variable.name_contains("acc.");
    for (index, constant) in module.variables().into_iter().filter(is_anonymous).enumerate() {
        constant.set_name(&format!("constant_{index}"));
    }
    let bitcode = module.bitcode();
    Unit { entry: entry.to_owned(), digest: Digest::of(&[&bitcode]), bitcode, source }
}

/// Reads the place that an entry gives to its marker, and removes it.
fn take_place(module: &Module, entry: Value) -> Option<String> {
    let is_marker = |call: &Value| call.callee().is_some() && call.callee() == module.function("acc.kernel");
    let marker = entry.instructions().into_iter().find(is_marker)?;
    let take = |index| {
        let argument = marker.operand(index);
        marker.set_operand(index, argument.ty().zero());
        take_constant(argument)
    };
    constants::text(module, take(1)?, take(2)?.as_u64()?)
}

/// A constant, or the one that a call such as `str::len` passes through. The call is erased.
fn take_constant(value: Value) -> Option<Value> {
    let Some(callee) = value.callee() else { return Some(value) };
    let returns: Vec<_> = callee.instructions().into_iter().filter(|end| end.is(Opcode::RET)).collect();
    let [end] = returns[..] else { return None };
    let constant = value.operand(callee.parameters().into_iter().position(|one| one == end.operand(0))?);
    value.replace(constant);
    Some(constant)
}
