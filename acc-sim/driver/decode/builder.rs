//! Decodes one function: its scopes, registers, stack frame and labels.

use std::collections::HashMap;

use super::linker::Linker;
use super::{Result, Symbol, order};
use crate::hardware;
use crate::program::{Action, CARRY, Function, Op, Register, Slot, Value};
use crate::ptx::{self, Instruction, Source, Space, Statement, Variable};

#[derive(Default)]
struct Scope<'a> {
    symbols: HashMap<&'a str, Symbol>,
    /// Numbered registers, which get an index only when they are used.
    families: HashMap<&'a str, u32>,
    labels: HashMap<&'a str, u32>,
    tables: HashMap<&'a str, &'a [&'a str]>,
    outer_frame_end: u32,
}

pub struct Builder<'a, 'l> {
    pub(super) linker: &'l mut Linker<'a>,
    pub source: &'a Source<'a>,
    pub function: Function,
    unit: usize,
    scopes: Vec<Scope<'a>>,
    frame_end: u32,
    /// Until the function is finished, jumps hold indices into `labels`.
    ops: Vec<Op>,
    labels: Vec<u32>,
    pub line: u32,
}

/// Places a variable after `end`.
fn place(end: &mut u32, variable: &Variable, limit: u32) -> Result<Slot> {
    let offset = end.next_multiple_of(variable.align);
    if variable.size.saturating_add(offset.into()) > limit.into() {
        return Err(format!("`{}` does not fit in the {limit} bytes that its state space has", variable.name));
    }
    *end = offset + variable.size as u32;
    Ok(Slot { offset, size: variable.size as u32 })
}

impl<'a, 'l> Builder<'a, 'l> {
    pub(super) fn new(linker: &'l mut Linker<'a>, unit: usize, source: &'a Source, syntax: &'a ptx::Function) -> Self {
        let function = Function {
            name: syntax.name.into(),
            is_kernel: syntax.is_kernel,
            registers: CARRY + 1,
            frame_align: 16,
            max_threads: syntax.max_threads,
            required_threads: syntax.required_threads,
            ..Function::default()
        };
        let (scopes, ops, labels) = (Vec::new(), Vec::new(), Vec::new());
        Builder { linker, source, function, unit, scopes, frame_end: 0, ops, labels, line: syntax.line }
    }

    /// Takes in the function's statements, and leaves each instruction to `decode`.
    pub fn read(&mut self, syntax: &'a ptx::Function, decode: impl Fn(&mut Self, &'a Instruction) -> Result) -> Result {
        let body = syntax.body.as_deref().unwrap_or_default();
        self.open(body)?;
        self.signature(syntax)?;
        for (index, statement) in body.iter().enumerate() {
            match statement {
                Statement::Open => self.open(&body[index + 1..])?,
                Statement::Close => self.frame_end = self.scopes.pop().map_or(0, |scope| scope.outer_frame_end),
                &Statement::Registers { name, count: Some(count) } => drop(self.scope().families.insert(name, count)),
                Statement::Registers { name, count: None } => {
                    let register = self.register();
                    self.scope().symbols.insert(name, Symbol::Register(register));
                }
                Statement::Variable(variable) => self.declare(variable)?,
                Statement::Label(name) => {
                    // The interpreter looks for lanes to rejoin only at jumps, so every label is reached by one.
                    let label = self.label(name)?;
                    self.push(Action::Jump(label), None, false);
                    self.labels[label as usize] = self.ops.len() as u32;
                }
                Statement::BranchTargets { .. } => {}
                Statement::Instruction(instruction) => {
                    self.line = instruction.line;
                    decode(self, instruction).map_err(|why| format!("`{}`: {why}", instruction.opcode))?;
                }
            }
        }
        self.push(Action::Return, None, false);
        Ok(())
    }

    fn signature(&mut self, syntax: &'a ptx::Function) -> Result {
        let limit = hardware::max_parameter_bytes(self.source.version, self.source.target);
        let mut end = 0;
        for parameter in &syntax.parameters {
            let slot = if syntax.is_kernel {
                let slot = place(&mut end, parameter, limit)?;
                self.scope().symbols.insert(parameter.name, Symbol::KernelParameter(slot));
                slot
            } else {
                self.reserve(parameter)?
            };
            self.function.parameters.push(slot);
        }
        self.function.results = syntax.results.iter().map(|result| self.reserve(result)).collect::<Result<_>>()?;
        Ok(())
    }

    /// Enters a scope, whose labels can be used before they appear.
    fn open(&mut self, rest: &'a [Statement]) -> Result {
        let mut scope = Scope { outer_frame_end: self.frame_end, ..Scope::default() };
        let mut depth = 0;
        for statement in rest {
            match statement {
                Statement::Open => depth += 1,
                Statement::Close if depth == 0 => break,
                Statement::Close => depth -= 1,
                Statement::Label(name) if depth == 0 => {
                    if scope.labels.insert(name, self.labels.len() as u32).is_some() {
                        return Err(format!("the label `{name}` is defined twice"));
                    }
                    self.labels.push(0);
                }
                Statement::BranchTargets { name, labels } if depth == 0 => drop(scope.tables.insert(name, labels)),
                _ => {}
            }
        }
        self.scopes.push(scope);
        Ok(())
    }

    fn scope(&mut self) -> &mut Scope<'a> {
        self.scopes.last_mut().expect("the parser balances braces")
    }

    fn reserve(&mut self, variable: &Variable<'a>) -> Result<Slot> {
        let slot = place(&mut self.frame_end, variable, hardware::MAX_STACK)?;
        self.function.frame_bytes = self.function.frame_bytes.max(self.frame_end);
        self.function.frame_align = self.function.frame_align.max(variable.align);
        self.scope().symbols.insert(variable.name, Symbol::Frame(slot));
        Ok(slot)
    }

    fn declare(&mut self, variable: &Variable<'a>) -> Result {
        self.line = variable.line;
        if matches!(variable.space, Space::Local | Space::Param) {
            return self.reserve(variable).map(drop);
        }
        let symbol = self.linker.allocate(variable)?;
        self.scope().symbols.insert(variable.name, symbol);
        self.linker.initialise(self.unit, variable, symbol)
    }

    pub fn register(&mut self) -> Register {
        self.function.registers += 1;
        self.function.registers - 1
    }

    pub(super) fn lookup(&mut self, name: &'a str) -> Result<Symbol> {
        let family = name.trim_end_matches(|letter: char| letter.is_ascii_digit());
        let number = name[family.len()..].parse::<u32>().ok();
        for depth in (0..self.scopes.len()).rev() {
            let scope = &self.scopes[depth];
            if let Some(&symbol) = scope.symbols.get(name) {
                return Ok(symbol);
            }
            if number.zip(scope.families.get(family)).is_some_and(|(number, &count)| number < count) {
                let symbol = Symbol::Register(self.register());
                self.scopes[depth].symbols.insert(name, symbol);
                return Ok(symbol);
            }
        }
        self.linker.lookup(self.unit, name)
    }

    pub fn label(&self, name: &str) -> Result<u32> {
        let label = self.scopes.iter().rev().find_map(|scope| scope.labels.get(name));
        label.copied().ok_or_else(|| format!("there is no label `{name}`"))
    }

    pub fn table(&self, name: &str) -> Result<Box<[u32]>> {
        let table = self.scopes.iter().rev().find_map(|scope| scope.tables.get(name));
        table.ok_or_else(|| format!("there is no list `{name}`"))?.iter().map(|label| self.label(label)).collect()
    }

    pub fn push(&mut self, action: Action, guard: Option<(Value, bool)>, counts: bool) {
        self.ops.push(Op { action, guard, line: self.line, rank: 0, counts });
    }

    pub fn finish(mut self) -> Function {
        self.ops.iter_mut().flat_map(order::targets).for_each(|target| *target = self.labels[*target as usize]);
        order::rank(&mut self.ops, &mut self.linker.random);
        let ops = &mut self.linker.image.program.ops;
        self.function.entry = ops.len() as u32;
        self.ops.iter_mut().flat_map(order::targets).for_each(|target| *target += self.function.entry);
        ops.append(&mut self.ops);
        self.function
    }
}
