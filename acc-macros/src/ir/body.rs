//! What the body of a construct or routine does: its loops, its variables and every use of one.

use std::collections::BTreeSet;

use proc_macro2::{Ident, Span, TokenStream};
use syn::{Expr, Member};

use crate::ir::header::Source;
pub use crate::resolve::place::Step;
use crate::resolve::place::fields;
use crate::resolve::scope::{Binding, Scope};
use crate::resolve::sym::Sym;
pub use crate::resolve::sym::{LoopId, VariableId};
use crate::syntax::{Directive, Kind, Name, ReductionOp, Var, text};

pub type UseId = usize;

/// Why a loop of `kernels` runs in order.
pub const UNCOUNTED: &str = "its iterations cannot be counted";

/// The levels below the gang, as in `acc_kernels::kernel`.
pub const WORKER: u32 = 1;
pub const VECTOR: u32 = 2;

pub struct Body {
    /// The compute construct, or the `routine` directive.
    pub directive: Directive,
    pub loops: Vec<Loop>,
    pub variables: Vec<Variable>,
    pub uses: Vec<Use>,
    /// The uses in the header of a combined construct, which the host evaluates.
    pub host_uses: Vec<Use>,
    /// The structs whose `&self` methods are called while some of their fields are written.
    pub receivers: Vec<VariableId>,
    /// The variables that gangs write only through an index, and the fields of those that are terms of integers.
    pub indexed: Vec<VariableId>,
    pub peers: Vec<VariableId>,
    /// The paths of the written fields of receivers as the user wrote them, once their variables have others.
    pub detached: Vec<Expr>,
    pub jumps: Vec<Jump>,
    /// For each `=`, the use that it writes, and the uses in its value and its indices.
    pub stores: Vec<(UseId, std::ops::Range<UseId>)>,
    /// Each loop that reduces an element in a local variable, and the use that stores the result.
    pub element_results: Vec<(LoopId, UseId)>,
    /// For each `let` of one name, the number of its binding, and the uses in its value.
    pub lets: Vec<(usize, std::ops::Range<UseId>)>,
    /// A macro whose expansion is unknown stands as a statement, so it could declare anything.
    pub has_unknown_macro: bool,
    /// Such a macro stands anywhere, so it could jump.
    pub has_opaque_macro: bool,
    /// Those outside closures, each with the loops around it.
    pub hidden_jumps: Vec<(Span, Vec<LoopId>)>,
    /// The names of declarations that may not take effect, as under `#[cfg]`.
    pub unsure_names: Vec<Ident>,
    /// The bindings that hide nothing and exist only under `#[cfg]`, with those attributes.
    pub configured: Vec<(usize, Vec<syn::Attribute>)>,
    pub definitions: Vec<Definition>,
    pub caches: Vec<Cache>,
    /// An error has been reported for which a variable may seem to race, such as a slip in a `private` clause.
    pub is_incomplete: bool,
    /// The body calls something that may be a routine.
    pub has_calls: bool,
    /// The body hands a `Shared` view on, which is how a gang routine is called.
    pub shares: bool,
    /// The number of expressions, as a measure of an iteration's work.
    pub weight: usize,
}

/// A `for` loop, with or without a directive, or a `while` or `loop`.
pub struct Loop {
    pub span: Span,
    pub parent: Option<LoopId>,
    /// On the outermost loop of a collapsed or tiled nest.
    pub directive: Option<Directive>,
    /// The loop that has the directive: this one, or the outermost of its nest.
    pub head: LoopId,
    /// The header is evaluated on the host, as part of a combined construct.
    pub on_host: bool,
    pub source: Option<Source>,
    pub counter: Option<Counter>,
    /// Equal for loops that give each gang the same iterations; `None` if gangs might disagree on the header.
    pub division: Option<String>,
    /// The integers that the header depends on.
    pub terms: Vec<Sym>,
    /// The argument of `gang(static:)`, if it is one of them.
    pub chunk: Option<Sym>,
    pub reductions: Vec<(ReductionOp, VariableId, Var)>,
    pub privates: Vec<(VariableId, Var)>,
    /// The body has a side effect whose order shows, such as printing.
    pub ordered: bool,
    pub has_calls: bool,
    /// A macro before or around the loop could have given the names in its header another meaning.
    pub follows_macro: bool,
    /// The variables that declarations in the loop may fail to hide, or that macros defined there may use.
    pub unseen_locals: Vec<Binding>,
    /// Those of [`Body::definitions`] from before the loop whose macros it may call.
    pub definitions: BTreeSet<usize>,
    pub schedule: Schedule,
}

/// The part of a loop's item that is a different integer in every iteration.
pub struct Counter {
    /// Where it is in the item's nested pairs.
    pub fields: Vec<usize>,
    /// Which range or `enumerate` of the header yields it, counted from the left.
    pub origin: usize,
    /// Start, end and whether the end is included.
    pub bounds: Option<(Sym, Sym, bool)>,
    /// `None` for a step that is no integer expression the macro understands.
    pub step: Option<Sym>,
}

/// How a loop runs. The default is in order.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Schedule {
    /// The dimension of gangs, from 0.
    pub gang: Option<usize>,
    pub levels: u32,
    /// The user named the levels.
    pub strict: bool,
    /// Why an `auto` loop runs in order.
    pub sequential_because: Option<String>,
}

/// A variable, or a field path from one.
pub struct Variable {
    pub binding: Binding,
    pub steps: Vec<Step>,
    /// As the user wrote it.
    pub path: Expr,
    pub text: String,
    pub role: Role,
}

#[derive(Clone, Debug)]
pub enum Role {
    /// Declared in the body.
    Local,
    /// A routine's parameter of type `Shared`.
    SharedParameter,
    /// From outside the construct, and the same for all gangs.
    Captured,
    /// `private` or `firstprivate` on the construct.
    GangPrivate(Var),
    /// Reduced over all gangs.
    Total(ReductionOp, Var),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mode {
    Read,
    /// `len` or `is_empty` of the variable itself.
    Length,
    /// The receiver of a method, or an argument of a macro, that may change it.
    Maybe,
    Assign,
    /// `+=` and its kin, with the reduction that would replace it.
    Update(Option<ReductionOp>),
    BorrowMut,
    Atomic {
        writes: bool,
    },
    /// `Shared::new(&mut a)`.
    Share,
    /// What a loop's header iterates over.
    Source {
        mutable: bool,
        of: LoopId,
    },
}

/// The conditions under which a use runs.
#[derive(Clone, Copy, Debug, Default)]
pub struct Guard {
    pub any: bool,
    /// A condition does more than compare integer expressions, so it may pick any set of iterations.
    pub arbitrary: bool,
    /// A condition tests a loop's counter, so it may be what keeps an index in bounds.
    pub on_counter: bool,
    /// A condition tests for equality, so it may pick one iteration.
    pub equality: bool,
}

/// What stands between one pair of brackets.
#[derive(Clone, Debug)]
pub enum Subscript {
    Element(Sym),
    /// `start..end`.
    Range(Sym, Sym),
    OtherElement,
    OtherRange,
}

#[derive(Clone)]
pub struct Use {
    pub variable: VariableId,
    /// The whole place expression, for messages.
    pub tokens: TokenStream,
    /// How many field and `*` steps the place has before its first index.
    pub steps: usize,
    /// The indices that follow those steps directly.
    pub subscripts: Vec<Subscript>,
    /// The field that follows the last of them directly.
    pub field: Option<Member>,
    /// The indices further on, as `d` in `p[i].force[d]`.
    pub inner: Vec<Subscript>,
    /// What the first of them consists of, if it is an `OtherElement` such as `[i, j]`.
    pub axes: Option<Vec<Subscript>>,
    pub mode: Mode,
    /// The method of which it is the receiver.
    pub method: Option<Ident>,
    /// The enclosing loops, outermost first.
    pub loops: Vec<LoopId>,
    pub guard: Guard,
    /// The variable is left as a name for a macro, which gets a read-only copy.
    pub by_name: bool,
    /// It is the receiver of a method whose result is dropped.
    pub is_statement: bool,
    /// A macro before or around it could have given the names in its index another meaning.
    pub is_doubtful: bool,
    /// It is not in the source: the end of a loop combines the threads' parts of a reduction here.
    pub combines: bool,
}

/// A statement that may define a macro.
pub struct Definition {
    /// The locals that it names.
    pub locals: Vec<Binding>,
    /// The enclosing loops, outermost first.
    pub loops: Vec<LoopId>,
}

/// A `cache` directive.
pub struct Cache {
    pub ranges: Vec<Cached>,
    /// The enclosing loops, outermost first.
    pub loops: Vec<LoopId>,
    /// The uses in the rest of its block.
    pub uses: std::ops::Range<UseId>,
    pub scope: Scope,
    /// Some iterations of those loops may not get to it.
    pub is_conditional: bool,
    pub in_closure: bool,
}

/// One item of its list.
pub struct Cached {
    pub var: Var,
    pub is_readonly: bool,
    /// The array, if it is from outside the construct.
    pub variable: Option<VariableId>,
    /// The start and end of each subscript, if all are integer expressions.
    pub bounds: Option<Vec<(Sym, Sym)>>,
}

/// `break`, `continue`, `return` or `?`.
pub struct Jump {
    pub tokens: TokenStream,
    pub keyword: &'static str,
    /// The enclosing loops that it leaves, or for `continue` those inside its target.
    pub leaves: Vec<LoopId>,
    /// The loop that a `continue` goes on with.
    pub continues: Option<LoopId>,
    pub leaves_body: bool,
}

impl Mode {
    /// Whether the use certainly changes the variable.
    pub fn writes(self) -> bool {
        match self {
            Mode::Read | Mode::Length | Mode::Maybe => false,
            Mode::Atomic { writes } | Mode::Source { mutable: writes, .. } => writes,
            Mode::Assign | Mode::Update(_) | Mode::BorrowMut | Mode::Share => true,
        }
    }

    pub fn is_atomic(self) -> bool {
        matches!(self, Mode::Atomic { .. } | Mode::Share)
    }
}

impl Loop {
    pub fn privatises(&self, variable: VariableId) -> bool {
        self.privates.iter().any(|(private, _)| *private == variable)
    }

    pub fn reduces(&self, variable: VariableId) -> bool {
        self.reductions.iter().any(|(_, reduced, _)| *reduced == variable)
    }

    /// Whether the variable's name stands for a copy inside the loop.
    pub fn rebinds(&self, variable: VariableId) -> bool {
        self.privatises(variable) || self.reduces(variable)
    }
}

impl Use {
    /// Whether iterations that all run this write, on the same element, are certain to be a mistake.
    ///
    /// A store under a condition may be a flag, and a test for equality may pick one iteration.
    pub fn always_collides(&self) -> bool {
        match self.mode {
            Mode::Assign => !self.guard.any,
            Mode::Update(_) | Mode::BorrowMut | Mode::Source { mutable: true, .. } => !self.guard.equality,
            _ => false,
        }
    }

    /// Whether only an array could be used in this way.
    pub fn shows_array(&self) -> bool {
        !self.subscripts.is_empty() || matches!(self.mode, Mode::Length | Mode::Source { .. })
    }

    /// The subscripts, with `a[[i, j]]` read as `a[i][j]`.
    pub fn along_axes(&self) -> Vec<&Subscript> {
        let parts = self.axes.iter().flatten();
        parts.chain(self.subscripts.iter().skip(self.axes.iter().len())).collect()
    }

    /// How many of those the first pair of brackets holds.
    pub fn rank(&self) -> usize {
        self.axes.as_ref().map_or(1, Vec::len)
    }

    /// The integers in the first pair of brackets, if the macro understands them all.
    pub fn first_index(&self) -> Option<Vec<&Sym>> {
        let parts = self.along_axes();
        let parts = parts.get(..self.rank())?.iter();
        parts.map(|part| if let Subscript::Element(sym) = part { Some(sym) } else { None }).collect()
    }
}

impl Schedule {
    pub fn is_parallel(&self) -> bool {
        self.gang.is_some() || self.levels != 0
    }
}

impl Variable {
    pub fn root(&self) -> &Ident {
        &self.binding.ident
    }

    /// Whether this is `other` or holds it.
    pub fn covers(&self, binding: &Binding, steps: &[Step]) -> bool {
        self.binding.id == binding.id && steps.starts_with(&self.steps)
    }
}

impl Body {
    pub fn is_routine(&self) -> bool {
        self.directive.kind == Kind::Routine
    }

    /// The schedule of the directive that a loop belongs to.
    pub fn schedule(&self, id: LoopId) -> &Schedule {
        &self.loops[self.loops[id].head].schedule
    }

    pub fn is_parallel(&self, id: LoopId) -> bool {
        self.schedule(id).is_parallel()
    }

    pub fn has_clause(&self, id: LoopId, name: Name) -> bool {
        self.loops[self.loops[id].head].directive.as_ref().is_some_and(|directive| directive.has(name))
    }

    /// The loops around `id`, innermost first.
    pub fn around(&self, id: LoopId) -> impl Iterator<Item = LoopId> + '_ {
        std::iter::successors(self.loops[id].parent, |&outer| self.loops[outer].parent)
    }

    /// The loops inside `id`.
    pub fn inside(&self, id: LoopId) -> impl Iterator<Item = LoopId> + '_ {
        (id + 1..self.loops.len()).filter(move |&inner| self.around(inner).any(|outer| outer == id))
    }

    pub fn is_innermost(&self, id: LoopId) -> bool {
        self.inside(id).next().is_none()
    }

    /// The first gang loop that gives each gang the same iterations as `id` does.
    pub fn first_alike(&self, id: LoopId) -> LoopId {
        let (division, schedule) = (&self.loops[id].division, self.schedule(id));
        let alike = |&other: &LoopId| {
            let same = self.schedule(other);
            self.loops[other].division == *division && (same.gang, same.levels) == (schedule.gang, schedule.levels)
        };
        (0..id).find(alike).filter(|_| division.is_some() && schedule.gang.is_some()).unwrap_or(id)
    }

    /// The dimensions in which there may be several gangs.
    pub fn dimensions(&self) -> Vec<usize> {
        match self.directive.num_gangs() {
            [] => vec![0],
            counts => (0..counts.len()).filter(|&dim| text(&counts[dim]) != "1").collect(),
        }
    }

    /// The loops that have a directive.
    pub fn heads(&self) -> impl Iterator<Item = (LoopId, &Directive)> {
        self.loops.iter().enumerate().filter_map(|(id, found)| Some((id, found.directive.as_ref()?)))
    }

    /// The loops of the nest that `head` starts, outermost first.
    pub fn nest(&self, head: LoopId) -> impl Iterator<Item = LoopId> + '_ {
        (head..self.loops.len()).filter(move |&id| self.loops[id].head == head)
    }

    pub fn uses_of(&self, variable: VariableId) -> impl Iterator<Item = (UseId, &Use)> {
        self.uses.iter().enumerate().filter(move |(_, found)| found.variable == variable)
    }

    /// The uses in the kernel, and those in the header that the host evaluates.
    pub fn all_uses_of(&self, variable: VariableId) -> impl Iterator<Item = &Use> {
        self.uses.iter().chain(&self.host_uses).filter(move |found| found.variable == variable)
    }

    /// Whether a variable is a field of one of the [`Self::receivers`], through which a method may reach it.
    pub fn is_beside_receiver(&self, id: VariableId) -> bool {
        self.receivers.iter().any(|&whole| self.fields_of(whole).any(|field| field == id))
    }

    /// The variables that are fields of `whole`, at any depth.
    pub fn fields_of(&self, whole: VariableId) -> impl Iterator<Item = VariableId> + '_ {
        let (outer, prefix) = (&self.variables[whole], fields(&self.variables[whole].steps));
        (0..self.variables.len()).filter(move |&id| {
            let (binding, steps) = (&self.variables[id].binding, fields(&self.variables[id].steps));
            binding.id == outer.binding.id && steps.len() > prefix.len() && steps.starts_with(&prefix)
        })
    }

    /// The first macro that could jump out of a loop unseen.
    pub fn hidden_jump(&self, id: LoopId) -> Option<Span> {
        self.hidden_jumps.iter().find(|(_, loops)| loops.contains(&id)).map(|(span, _)| *span)
    }

    /// Whether a use changes its variable or might.
    pub fn may_write(&self, found: &Use) -> bool {
        found.mode.writes() || (found.mode == Mode::Maybe && self.variables[found.variable].binding.writable)
    }

    /// Whether a use reads a field or calls a method of a variable whose iterations write it through an index.
    pub fn is_beside(&self, found: &Use) -> bool {
        let is_field = found.steps > self.variables[found.variable].steps.len();
        let is_call =
            matches!(found.mode, Mode::Maybe | Mode::Read) && found.method.is_some() && found.subscripts.is_empty();
        self.indexed.contains(&found.variable) && !found.mode.writes() && !found.by_name && (is_field || is_call)
    }

    /// The subscripts that apply to the variable itself, and not to a field of it.
    pub fn subscripts<'a>(&self, found: &'a Use) -> &'a [Subscript] {
        if found.steps == self.variables[found.variable].steps.len() { &found.subscripts } else { &[] }
    }
}
