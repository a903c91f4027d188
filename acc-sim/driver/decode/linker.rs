//! An image while it is linked: its names, its variables, and each kernel's shared memory.

use std::collections::HashMap;

use super::{Image, Result, Symbol, function_address};
use crate::hardware;
use crate::memory::{Kind, Memory, Owner};
use crate::program::{Kernel, SharedVariable, Value};
use crate::ptx::{Linkage, Operand, Space, Variable};
use crate::random::Random;
use crate::status::{INVALID_PTX, Status};

pub(super) struct Linker<'a> {
    pub image: Image,
    pub memory: &'a mut Memory,
    owner: Owner,
    pub random: Random,
    /// By the source that sees the name, or `None` if all do.
    pub symbols: HashMap<(Option<usize>, &'a str), Symbol>,
    constants: HashMap<u64, u32>,
    /// Functions whose addresses are in initialisers, and so within reach of any kernel.
    stored_functions: Vec<u32>,
    pub failure: Status,
}

impl<'a> Linker<'a> {
    pub fn new(memory: &'a mut Memory, owner: Owner, seed: u64) -> Self {
        let mut linker = Linker {
            image: Image::default(),
            memory,
            owner,
            random: Random(seed),
            symbols: HashMap::new(),
            constants: HashMap::new(),
            stored_functions: Vec::new(),
            failure: INVALID_PTX,
        };
        linker.constant(0);
        linker
    }

    /// The key under which to define a name, or `None` if another definition wins.
    pub fn claim(&self, unit: usize, name: &'a str, linkage: Linkage) -> Result<Option<(Option<usize>, &'a str)>> {
        let key = (matches!(linkage, Linkage::Internal | Linkage::Extern).then_some(unit), name);
        match self.symbols.contains_key(&key) {
            false => Ok(Some(key)),
            true if matches!(linkage, Linkage::Weak | Linkage::Extern) => Ok(None),
            true => Err(format!("`{name}` is defined twice")),
        }
    }

    pub fn lookup(&self, unit: usize, name: &str) -> Result<Symbol> {
        let symbol = self.symbols.get(&(Some(unit), name)).or_else(|| self.symbols.get(&(None, name)));
        symbol.copied().ok_or_else(|| format!("`{name}` is not defined"))
    }

    pub fn constant(&mut self, bits: u64) -> Value {
        let rows = &mut self.image.program.constants;
        Value::Constant(*self.constants.entry(bits).or_insert_with(|| {
            rows.push([bits; 32]);
            rows.len() as u32 - 1
        }))
    }

    pub fn allocate(&mut self, variable: &Variable) -> Result<Symbol> {
        let kind = match variable.space {
            Space::Global => Kind::Variable,
            Space::Const => Kind::Constant,
            Space::Shared => {
                let size = (variable.linkage != Linkage::Extern).then(|| variable.size.try_into().unwrap_or(u32::MAX));
                self.image.program.shared.push(SharedVariable { size, align: variable.align });
                return Ok(Symbol::Shared(self.image.program.shared.len() as u32 - 1));
            }
            _ => return Err(format!("`{}` must be declared inside a function", variable.name)),
        };
        if kind == Kind::Constant {
            self.image.constant_bytes = self.image.constant_bytes.saturating_add(variable.size);
            if self.image.constant_bytes > hardware::CONSTANT_BYTES {
                return Err(format!("the module has more than {} bytes of constants", hardware::CONSTANT_BYTES));
            }
        }
        let region = self.memory.allocate(kind, self.owner, variable.size).map_err(|status| {
            self.failure = status;
            format!("there is no memory for `{}`", variable.name)
        })?;
        self.image.variables.push((variable.name.into(), region.start, variable.size));
        Ok(Symbol::Memory(region.start))
    }

    pub fn initialise(&mut self, unit: usize, variable: &Variable, symbol: Symbol) -> Result {
        let Symbol::Memory(address) = symbol else {
            return if variable.initial.is_empty() { Ok(()) } else { Err("this space has no initial values".into()) };
        };
        let mut bytes = vec![0; variable.size as usize];
        for (datum, element) in variable.initial.iter().zip(bytes.chunks_mut(variable.element.bytes() as usize)) {
            let value = match datum.value {
                Operand::Name(name, offset) => offset.wrapping_add(match self.lookup(unit, name)? {
                    Symbol::Memory(address) => address,
                    Symbol::Function(index) => {
                        self.stored_functions.push(index);
                        function_address(index)
                    }
                    _ => return Err(format!("the address of `{name}` cannot be an initial value")),
                }),
                ref literal => literal.literal(variable.element).ok_or("invalid initial value")?,
            };
            let value = datum.mask.map_or(value, |mask| (value & mask).unbounded_shr(mask.trailing_zeros()));
            element.copy_from_slice(&value.to_le_bytes()[..element.len()]);
        }
        self.memory.find_mut(address, variable.size).expect("it was just allocated").storage.write(0, &bytes);
        Ok(())
    }

    /// Lays out the shared variables that a kernel can reach.
    pub fn kernel(&self, function: u32) -> Result<Kernel> {
        let program = &self.image.program;
        let (mut seen, mut used) = (vec![false; program.functions.len()], vec![false; program.shared.len()]);
        let mut pending = [&self.stored_functions[..], &[function]].concat();
        while let Some(next) = pending.pop() {
            if !std::mem::replace(&mut seen[next as usize], true) {
                let reached = &program.functions[next as usize];
                pending.extend(&reached.mentions);
                reached.shared.iter().for_each(|&variable| used[variable as usize] = true);
            }
        }
        let mut variables: Vec<_> = program.shared.iter().enumerate().filter(|&(index, _)| used[index]).collect();
        // All dynamic arrays start at one address after the rest, which the most aligned of them sets.
        variables.sort_by_key(|(_, variable)| variable.size.is_none().then_some(std::cmp::Reverse(variable.align)));
        let (mut shared_offsets, mut end) = (vec![0; used.len()], 0u64);
        for (index, variable) in variables {
            end = end.next_multiple_of(variable.align.into());
            shared_offsets[index] = end as u32;
            end += u64::from(variable.size.unwrap_or(0));
        }
        if end > hardware::DEFAULT_SHARED.into() {
            return Err(format!(
                "the kernel has {end} bytes of shared memory; the most is {}",
                hardware::DEFAULT_SHARED
            ));
        }
        Ok(Kernel { function, shared_offsets, static_shared: end as u32 })
    }
}
