//! Decides how each loop runs and how each variable is shared, or reports why that cannot be done safely.

mod attributes;
pub mod cache;
pub mod claims;
mod flow;
pub mod inspection;
mod levels;
mod proof;
mod ranges;
mod receivers;
mod rules;
mod sharing;
mod unproved;
mod variables;

use crate::ir::Context;
use crate::ir::body::{Body, LoopId, Role, UseId, VariableId};
use crate::ir::header::Source;
use crate::lower::Extracted;
use crate::resolve::sym::Sym;
use crate::syntax::Errors;

pub use crate::ir::polynomial::Polynomial;
pub use attributes::{Clauses, overlaps};
pub use levels::{Rank, is_automatic, named, spelling};
pub use sharing::shared_elements;
pub use variables::immutable_write;

/// An `auto` loop that must run in order, and why.
pub type Blame = (LoopId, String);

/// The access parameter of a view in `acc_kernels::view`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Access {
    ReadOnly,
    Disjoint,
    Loaded,
    Exclusive,
    Relaxed,
}

/// What a variable's name stands for at some point of the body.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    /// The variable itself.
    Native,
    /// A view, whose indices are wrapped.
    View,
    /// A view of a local, which only needs dereferencing.
    Pointer,
}

/// The uses of one variable that the iterations of some loops share.
pub struct Group {
    pub variable: VariableId,
    /// The outermost of those loops, or `None` if all gangs share the variable.
    pub scope: Option<LoopId>,
    /// What the name stands for outside the scope.
    pub outer: Form,
    pub uses: Vec<UseId>,
    pub access: Access,
    /// How many subscripts it takes to tell iterations apart.
    pub depth: usize,
    /// If only some fields of the elements are each iteration's own: those. All others are only read.
    pub own_fields: Option<Vec<syn::Member>>,
    /// A gang loop hands out the elements, and nothing else uses them.
    pub is_divided: bool,
    /// The formulas of its indices are expected to keep iterations apart.
    pub is_proved: bool,
    /// They are not even worth a try.
    pub is_loose: bool,
    /// Each gang has the same iterations in all the loops that use it.
    pub gangs_agree: bool,
    /// The `auto` loop that runs in order unless the launch can look into it, and why.
    pub blame: Option<Blame>,
    pub inspection: Option<inspection::Inspection>,
}

impl Group {
    /// The access of its views. One that is divided cannot be used whole, even where the analysis sees no use.
    pub fn view_access(&self) -> Access {
        if self.is_divided { Access::Disjoint } else { self.access }
    }
}

/// How one use is written.
#[derive(Clone)]
pub struct Treatment {
    pub form: Form,
    pub group: Option<usize>,
    /// It may change an element of a group that is claimed.
    pub writes: bool,
    /// Its frame, and its claim there.
    pub claim: Option<(usize, usize)>,
}

pub struct Plan {
    pub groups: Vec<Group>,
    pub treatments: Vec<Treatment>,
    pub frames: Vec<claims::Frame>,
    /// The terms on which gangs must agree, each with the variable that they would otherwise race on.
    pub agreed: Vec<(VariableId, Sym)>,
    /// The worker and vector loops that only a value in the kernel could show to be independent. One thread runs them.
    pub lone: Vec<LoopId>,
    /// The variables from outside that the kernel may change.
    pub written: Vec<VariableId>,
    pub one_gang: bool,
    pub caching: cache::Caching,
}

impl Plan {
    /// What the claim of a use says of its index, if the launch checks it.
    pub fn basis(&self, id: UseId) -> Option<claims::Basis> {
        let (frame, claim) = self.treatments[id].claim?;
        self.frames[frame].scope.is_none().then(|| self.frames[frame].claims[claim].basis)
    }
}

pub fn analyse(
    body: &mut Body,
    (block, extracted): (&syn::Block, &Extracted),
    context: &Context,
    errors: &mut Errors,
) -> Plan {
    let before = errors.len();
    levels::check_nesting(body, errors);
    // Races and missing clauses are judged by the directives, so they wait until those are right.
    let is_settled = errors.len() == before
        && !body.is_incomplete
        && !context.is_broken(&body.directive)
        && body.heads().all(|(_, directive)| !directive.is_broken);
    rules::keep_order(body);
    // An `auto` loop is taken for parallel until something speaks against it, which may free levels for others.
    loop {
        levels::assign(body);
        let mut trial = Errors::default();
        let undo = attributes::settle(body, context, &mut trial);
        match sharing::decide(body, &mut trial).and_then(|plan| unproved::inspect(block, body, extracted, plan)) {
            Ok(mut plan) => {
                variables::check_clauses(body, context, &mut trial);
                trial.into_iter().filter(|_| is_settled).for_each(|error| errors.push(error));
                rules::check(body, errors);
                ranges::check(body, errors);
                variables::check_values(body, errors);
                claims::guess(body, &mut plan);
                plan.caching = cache::decide(body, &plan);
                return plan;
            }
            Err((id, reason)) => {
                undo.apply(body);
                body.loops[id].schedule.sequential_because = Some(reason);
            }
        }
    }
}

/// What can be said of an integer expression before the kernel starts.
#[derive(Clone, Copy)]
pub struct Facts<'a> {
    pub body: &'a Body,
    pub written: &'a [VariableId],
}

impl Facts<'_> {
    /// Whether every use of the variable means the same device memory.
    pub fn has_window(&self, id: VariableId) -> bool {
        matches!(self.body.variables[id].role, Role::Captured) && !self.is_rebound(id) && self.is_used(id)
    }

    fn is_used(&self, id: VariableId) -> bool {
        self.body.uses_of(id).next().is_some()
    }

    fn is_rebound(&self, id: VariableId) -> bool {
        self.body.loops.iter().any(|found| found.rebinds(id))
    }

    /// Whether the variables that `sym` takes from outside stay as they were at launch.
    pub fn is_stable(&self, sym: &Sym) -> bool {
        !sym.any(|node| match *node {
            Sym::Value(id) => {
                let outer = matches!(self.body.variables[id].role, Role::Captured | Role::GangPrivate(_));
                !outer || self.written.contains(&id) || self.is_rebound(id) || !self.is_used(id)
            }
            Sym::Length(id) => !self.has_window(id),
            _ => false,
        })
    }

    /// Whether the generator can compute `sym` again from names of its own.
    pub fn has_twin(&self, sym: &Sym) -> bool {
        self.is_stable(sym) && !sym.any(|node| matches!(node, Sym::Local { .. }))
    }

    /// Whether the launch can work out the values that `sym` takes.
    pub fn is_measurable(&self, sym: &Sym) -> bool {
        let unbounded = |node: &Sym| matches!(*node, Sym::Counter(id) if !self.is_bounded(id));
        !self.body.is_routine() && self.has_twin(sym) && !sym.any(unbounded)
    }

    /// Whether all gangs evaluate the header of a loop to the same iterations.
    pub fn is_uniform(&self, id: LoopId) -> bool {
        let (body, found) = (self.body, &self.body.loops[id]);
        let terms = body.nest(found.head).flat_map(|part| &body.loops[part].terms);
        let rebuilt = body.nest(found.head).all(|part| self.is_bounded(part));
        let has_twins = |part: LoopId| body.loops[part].source.as_ref().is_some_and(Source::has_one_step_at_most);
        let has_only_twins = rebuilt && body.nest(found.head).all(has_twins);
        found.division.is_some()
            && (has_only_twins || !found.follows_macro)
            && terms.into_iter().all(|term| self.is_stable(term))
            && (rebuilt || !body.has_unknown_macro)
    }

    pub fn is_bounded(&self, id: LoopId) -> bool {
        let found = &self.body.loops[id];
        let bounds = found.counter.as_ref().and_then(|counter| counter.bounds.as_ref());
        found.on_host || bounds.is_some_and(|(start, end, _)| self.is_measurable(start) && self.is_measurable(end))
    }
}
