//! Joins sources into one image.

use super::builder::Builder;
use super::instruction::Decoder;
use super::linker::Linker;
use super::{Image, Refusal, Symbol, at};
use crate::memory::{Memory, Owner};
use crate::program::{Builtin, Function};
use crate::ptx::{self, Error, Linkage, Source, Space};

/// Allocates the variables of `sources` and decodes their functions. After a refusal nothing stays allocated.
pub fn load(sources: &[Source], memory: &mut Memory, owner: Owner, seed: u64) -> std::result::Result<Image, Refusal> {
    let mut linker = Linker::new(memory, owner, seed);
    match link(&mut linker, sources) {
        Ok(()) => Ok(linker.image),
        Err(error) => {
            linker.image.variables.iter().for_each(|&(_, address, _)| linker.memory.release(address));
            Err(Refusal { status: linker.failure, error })
        }
    }
}

fn link<'a>(linker: &mut Linker<'a>, sources: &'a [Source]) -> std::result::Result<(), Error> {
    let (mut variables, mut functions) = (Vec::new(), Vec::new());
    // Weak definitions come last, so that they yield to the others.
    for weak in [false, true] {
        for (unit, source) in sources.iter().enumerate() {
            for variable in source.variables.iter().filter(|item| (item.linkage == Linkage::Weak) == weak) {
                let is_definition = variable.linkage != Linkage::Extern || variable.space == Space::Shared;
                if is_definition
                    && let Some(key) = at(variable.line, linker.claim(unit, variable.name, variable.linkage))?
                {
                    let symbol = at(variable.line, linker.allocate(variable))?;
                    linker.symbols.insert(key, symbol);
                    variables.push((unit, variable, symbol));
                }
            }
            for function in source.functions.iter().filter(|item| (item.linkage == Linkage::Weak) == weak) {
                if (function.body.is_some() || builtin(function).is_some())
                    && let Some(key) = at(function.line, linker.claim(unit, function.name, function.linkage))?
                {
                    linker.symbols.insert(key, Symbol::Function(functions.len() as u32));
                    functions.push((unit, function));
                }
            }
        }
    }
    for (unit, variable, symbol) in variables {
        at(variable.line, linker.initialise(unit, variable, symbol))?;
    }
    for &(unit, function) in &functions {
        let mut builder = Builder::new(linker, unit, &sources[unit], function);
        let read = builder.read(function, |builder, instruction| Decoder::decode(builder, instruction));
        at(builder.line, read)?;
        let decoded = builder.finish();
        linker.image.program.functions.push(Function { builtin: builtin(function), ..decoded });
    }
    for (index, &(_, function)) in functions.iter().enumerate().filter(|(_, (_, function))| function.is_kernel) {
        let kernel = at(function.line, linker.kernel(index as u32))?;
        linker.image.kernels.insert(function.name.into(), kernel);
    }
    Ok(())
}

fn builtin(function: &ptx::Function) -> Option<Builtin> {
    match (function.name, &function.body, function.parameters.len()) {
        ("vprintf", None, 2) => Some(Builtin::Printf),
        ("__assertfail", None, 5) => Some(Builtin::AssertFail),
        _ => None,
    }
}
