//! A directive, and the ways to look up its clauses.

use std::collections::HashSet;

use proc_macro2::Span;
use syn::Expr;

use super::{Bind, Clause, Collapse, DefaultData, DeviceType, Gang, Kind, Name, ReductionOp, Size, Value};
use super::{Var, Wait};

/// The accessors look at every clause, whichever `device_type` it follows: call [`Directive::for_device`] first
/// for those that may follow one.
#[derive(Clone, Debug)]
pub struct Directive {
    pub kind: Kind,
    /// Whether the attribute sits on a `for` loop, which makes a compute construct a combined one (2.11).
    pub on_loop: bool,
    pub span: Span,
    pub clauses: Vec<Clause>,
    /// A clause was refused, so what the directive seems to lack may be only that.
    pub is_broken: bool,
}

/// The payload of the first clause whose value is the given variant.
macro_rules! payload {
    ($directive:expr, $variant:ident) => {
        $directive.clauses.iter().find_map(|clause| match &clause.value {
            Value::$variant(payload) => Some(payload),
            _ => None,
        })
    };
}

impl Directive {
    /// The directive as `device` sees it (2.4): the clauses of its group, or of `*` if no group names it, and the
    /// default clauses that those do not override.
    pub fn for_device(&self, device: DeviceType) -> Directive {
        let heads_group = |clause: &Clause| clause.name == Name::DeviceType && self.kind.has_device_groups();
        let names_device = |clause: &Clause| matches!(&clause.value, Value::DeviceType(all) if all.contains(&device));
        let group = if self.clauses.iter().any(names_device) { device } else { DeviceType::Any };
        let specific = |clause: &Clause| clause.device_types.contains(&group);
        let overridden: HashSet<Name> = self.clauses.iter().filter(|c| specific(c)).map(|c| c.name).collect();
        let default = |clause: &Clause| clause.device_types.is_empty() && !overridden.contains(&clause.name);
        let clauses = self.clauses.iter().filter(|c| !heads_group(c) && (specific(c) || default(c)));
        Directive { clauses: clauses.cloned().collect(), ..*self }
    }

    /// Whether any clause depends on the device type.
    pub fn has_device_specific_clauses(&self) -> bool {
        self.clauses.iter().any(|clause| !clause.device_types.is_empty())
    }

    pub fn all(&self, name: Name) -> impl Iterator<Item = &Clause> {
        self.clauses.iter().filter(move |clause| clause.name == name)
    }

    pub fn find(&self, name: Name) -> Option<&Clause> {
        self.all(name).next()
    }

    pub fn has(&self, name: Name) -> bool {
        self.find(name).is_some()
    }

    /// The argument of `if`, `async`, `num_workers`, `vector` and so on; `None` if the clause is absent or bare.
    pub fn expr(&self, name: Name) -> Option<&Expr> {
        self.find(name)?.expr()
    }

    /// The variables of all clauses called `name`.
    pub fn vars(&self, name: Name) -> impl Iterator<Item = &Var> {
        self.all(name).flat_map(Clause::vars)
    }

    /// Each variable of each data clause (2.7, 2.13), with its clause.
    pub fn data(&self) -> impl Iterator<Item = (&Clause, &Var)> {
        let clauses = self.clauses.iter().filter(|clause| clause.name.is_data());
        clauses.flat_map(|clause| clause.vars().iter().map(move |var| (clause, var)))
    }

    pub fn reductions(&self) -> impl Iterator<Item = (ReductionOp, &Var)> {
        let lists = self.clauses.iter().filter_map(|clause| match &clause.value {
            Value::Reduction(op, vars) => Some((*op, vars)),
            _ => None,
        });
        lists.flat_map(|(op, vars)| vars.iter().map(move |var| (op, var)))
    }

    pub fn waits(&self) -> impl Iterator<Item = &Wait> {
        self.clauses.iter().filter_map(|clause| match &clause.value {
            Value::Wait(wait) => Some(&**wait),
            _ => None,
        })
    }

    /// Empty without the clause.
    pub fn num_gangs(&self) -> &[Expr] {
        payload!(self, NumGangs).map_or(&[], Vec::as_slice)
    }

    pub fn default_data(&self) -> Option<DefaultData> {
        payload!(self, Default).copied()
    }

    pub fn collapse(&self) -> Option<Collapse> {
        payload!(self, Collapse).copied()
    }

    pub fn gang(&self) -> Option<&Gang> {
        payload!(self, Gang).map(|gang| &**gang)
    }

    /// Empty without the clause.
    pub fn tile(&self) -> &[Size] {
        payload!(self, Tile).map_or(&[], Vec::as_slice)
    }

    pub fn unroll(&self) -> Option<usize> {
        payload!(self, Unroll).copied()
    }

    pub fn bind(&self) -> Option<&Bind> {
        payload!(self, Bind)
    }

    /// The devices that `init`, `shutdown` or `set` acts on; empty without the clause.
    pub fn device_types(&self) -> &[DeviceType] {
        payload!(self, DeviceType).map_or(&[], Vec::as_slice)
    }
}
