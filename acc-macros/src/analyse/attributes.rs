//! Settles the data attribute of each variable from outside the construct (2.6.2, 2.9.11).

use quote::ToTokens;

use crate::ir::Context;
use crate::ir::body::{Body, Guard, LoopId, Mode, Role, Subscript, Use, Variable, VariableId};
use crate::resolve::place;
use crate::resolve::place::fields;
use crate::resolve::sym::Sym;
use crate::syntax::{Clause, Errors, Kind, Modifier, ReductionOp, Var};

/// What [`settle`] changed, for when an `auto` loop turns out to be sequential.
pub struct Undo {
    uses: Vec<Use>,
    roles: Vec<(Role, bool)>,
    reductions: Vec<Vec<(ReductionOp, VariableId, Var)>>,
}

impl Undo {
    pub fn apply(self, body: &mut Body) {
        body.uses = self.uses;
        for (variable, (role, writable)) in body.variables.iter_mut().zip(self.roles) {
            (variable.role, variable.binding.writable) = (role, writable);
        }
        body.loops.iter_mut().zip(self.reductions).for_each(|(found, reductions)| found.reductions = reductions);
    }
}

/// Whether one of a clause's variable and a variable of the body holds the other.
pub fn overlaps(var: &Var, variable: &Variable) -> bool {
    let (named, used) = (fields(&place::steps(&var.path)), fields(&variable.steps));
    var.root() == variable.root() && (named.starts_with(&used) || used.starts_with(&named))
}

/// The data clauses that a construct can see: its own, and those of the constructs around it.
#[derive(Clone, Copy)]
pub struct Clauses<'a>(pub &'a Body, pub &'a Context);

impl<'a> Clauses<'a> {
    pub fn on(self, variable: &'a Variable) -> impl Iterator<Item = (&'a Clause, &'a Var)> {
        let visible = self.1.visible.iter().filter(|(_, binding)| *binding >= variable.binding.id || self.1.scope.open);
        let directives = std::iter::once(&self.0.directive).chain(visible.map(|(directive, _)| directive));
        directives.flat_map(|directive| directive.data()).filter(|(_, var)| overlaps(var, variable))
    }

    pub fn say_readonly(self, variable: &'a Variable) -> bool {
        matches!(variable.role, Role::Captured)
            && self.on(variable).any(|(clause, _)| clause.modifier() == Some(Modifier::Readonly))
    }
}

/// Whether nothing but one gang runs the body.
pub fn has_one_gang(body: &Body) -> bool {
    let divided = body.loops.iter().any(|found| found.schedule.gang.is_some());
    match body.directive.num_gangs() {
        _ if body.directive.kind == Kind::Serial => true,
        _ if body.directive.kind == Kind::Kernels => !divided,
        [] => body.directive.on_loop && !divided && !body.shares,
        counts => counts.iter().all(|count| crate::syntax::text(count) == "1"),
    }
}

pub fn settle(body: &mut Body, context: &Context, errors: &mut Errors) -> Undo {
    let undo = Undo {
        uses: body.uses.clone(),
        roles: body.variables.iter().map(|variable| (variable.role.clone(), variable.binding.writable)).collect(),
        reductions: body.loops.iter().map(|found| found.reductions.clone()).collect(),
    };
    // Whether a method or a callee writes `readonly:` data is left to the type checker.
    for id in 0..body.variables.len() {
        if Clauses(body, context).say_readonly(&body.variables[id]) {
            body.variables[id].binding.writable = false;
        }
    }
    if !has_one_gang(body) {
        promote_reductions(body, errors);
    }
    inherit_reductions(body);
    merge_paths(body, context, errors);
    check_lost_writes(body, context, errors);
    add_combining_uses(body);
    undo
}

/// Whether a clause of an enclosing loop gives the use a copy of its variable.
pub fn is_private(body: &Body, found: &Use) -> bool {
    found.loops.iter().any(|&at| body.loops[at].rebinds(found.variable))
}

/// A loop's reduction of a variable that all gangs share is complete only when the construct ends.
fn promote_reductions(body: &mut Body, errors: &mut Errors) {
    for id in 0..body.loops.len() {
        for (op, variable, var) in body.loops[id].reductions.clone() {
            if body.around(id).any(|outer| body.loops[outer].rebinds(variable)) {
                continue;
            }
            match body.variables[variable].role {
                Role::Captured => body.variables[variable].role = Role::Total(op, var.clone()),
                Role::Total(other, _) if other != op => {
                    errors.error(&var, different_operators(&var, other));
                    continue;
                }
                _ => continue,
            }
            let outside = |found: &&Use| !is_private(body, found);
            if let Some(found) = body.uses_of(variable).map(|(_, found)| found).find(outside) {
                let help = match body.around(id).any(|outer| body.is_parallel(outer)) {
                    true => format!(
                        "for a value per iteration, declare `{var}` inside the outer loop or add `private({var})` there"
                    ),
                    false => format!("end the construct after the loop, and use `{var}` in the next one"),
                };
                let message = format!(
                    "`{var}` is shared by all gangs, so its reduction is complete only when the construct ends (2.9.11)\n\
                     help: {help}"
                );
                errors.error(&found.tokens, message);
            }
        }
    }
}

pub fn different_operators(var: &Var, outer: ReductionOp) -> String {
    let symbol = outer.symbol();
    format!("`{var}` is already reduced with `{symbol}` (2.9.11)\nhelp: use `{symbol}` here too, or another variable")
}

/// The threads of a gang reduce into its copy of a variable that the construct reduces.
fn inherit_reductions(body: &mut Body) {
    for index in 0..body.uses.len() {
        let Use { variable, loops, .. } = body.uses[index].clone();
        let Role::Total(op, var) = body.variables[variable].role.clone() else { continue };
        let written = |at: LoopId| {
            body.loops[at]
                .directive
                .iter()
                .flat_map(|d| d.reductions())
                .any(|(_, named)| overlaps(named, &body.variables[variable]))
        };
        let private = |at: LoopId| body.loops[at].privatises(variable);
        let open: Vec<LoopId> = loops.into_iter().take_while(|&at| !written(at) && !private(at)).collect();
        for id in open {
            if body.loops[id].schedule.is_parallel() && !body.loops[id].rebinds(variable) {
                body.loops[id].reductions.push((op, variable, var.clone()));
            }
        }
    }
}

/// The end of a parallel loop writes each of its reduction variables.
fn add_combining_uses(body: &mut Body) {
    for id in 0..body.loops.len() {
        let mut loops: Vec<LoopId> = body.around(id).collect();
        loops.reverse();
        for (op, variable, var) in
            body.loops[id].reductions.clone().into_iter().filter(|_| body.loops[id].schedule.is_parallel())
        {
            let (tokens, steps) = (var.to_token_stream(), body.variables[variable].steps.len());
            let (mode, guard) = (Mode::Update(Some(op)), Guard::default());
            body.uses.push(Use {
                variable,
                tokens,
                steps,
                subscripts: Vec::new(),
                field: None,
                inner: Vec::new(),
                axes: None,
                mode,
                method: None,
                loops: loops.clone(),
                guard,
                by_name: false,
                is_statement: false,
                is_doubtful: false,
                combines: true,
            });
        }
    }
}

/// A field that is written cannot be passed to the kernel beside the struct that holds it.
fn merge_paths(body: &mut Body, context: &Context, errors: &mut Errors) {
    let mut order: Vec<VariableId> = (0..body.variables.len()).collect();
    order.sort_by_key(|&id| body.variables[id].steps.len());
    let in_order = has_one_gang(body) && !body.loops.iter().any(|found| found.schedule.is_parallel());
    super::receivers::find(body, context, has_one_gang(body), in_order);
    for (position, &whole) in order.iter().enumerate() {
        if body.receivers.contains(&whole) {
            continue;
        }
        for &part in &order[position + 1..] {
            let (outer, inner) = (&body.variables[whole], &body.variables[part]);
            let captured = matches!((&outer.role, &inner.role), (Role::Captured, Role::Captured));
            let Some((_, first)) = body.uses_of(whole).next() else { continue };
            if !captured || !outer.covers(&inner.binding, &inner.steps) || body.uses_of(part).next().is_none() {
                continue;
            }
            let writes =
                |id| body.uses_of(id).any(|(_, found)| found.mode.writes() || (in_order && body.may_write(found)));
            if body.indexed.contains(&whole) && super::receivers::is_term(body, part) {
                body.peers.push(part);
            } else if writes(whole) || (in_order && writes(part)) {
                body.uses.iter_mut().filter(|found| found.variable == part).for_each(|found| found.variable = whole);
            } else if writes(part) {
                let message = format!(
                    "this uses all of `{}`, while the loop writes `{}`\n\
                     help: pass on only the fields that are read, or write the results to an array outside `{0}`",
                    outer.text, inner.text
                );
                errors.error(&first.tokens, message);
            } else {
                (body.variables[whole].binding.writable, body.variables[part].binding.writable) = (false, false);
            }
        }
    }
}

/// A scalar in no clause is firstprivate, so what the construct assigns to it would be dropped.
fn check_lost_writes(body: &mut Body, context: &Context, errors: &mut Errors) {
    if body.directive.kind == Kind::Kernels {
        return;
    }
    let mut reported = Vec::new();
    for (id, variable) in body.variables.iter().enumerate() {
        if !matches!(variable.role, Role::Captured) || Clauses(body, context).on(variable).next().is_some() {
            continue;
        }
        let assigns = |found: &&Use| {
            let direct = matches!(found.mode, Mode::Assign | Mode::Update(_) | Mode::Atomic { writes: true });
            direct && found.steps == 0 && found.subscripts.is_empty() && !is_private(body, found)
        };
        let Some(found) = body.uses_of(id).map(|(_, found)| found).find(assigns) else { continue };
        let (name, parallel) = (&variable.text, found.loops.iter().any(|&at| body.is_parallel(at)));
        let lost = format!("`{name}` is implicitly firstprivate, so this assignment would be lost (2.6.2)");
        let is_index =
            |at: &Subscript| matches!(at, Subscript::Element(index) if index.any(|it| *it == Sym::Value(id)));
        let message = match found.mode {
            Mode::Update(_) if parallel && body.uses.iter().flat_map(|it| &it.subscripts).any(is_index) => format!(
                "{lost}\nhelp: to give each iteration an index of its own, add `copy({name})` and step it under \
                 `#[acc::atomic(capture)]`; or compute the index from the loop's counter"
            ),
            Mode::Update(Some(op)) if parallel => format!(
                "`{name}` is written by every iteration of this parallel loop; it is implicitly firstprivate, so the \
                 result would be lost (2.6.2)\nhelp: add `reduction({}: {name})` to the directive",
                op.symbol()
            ),
            Mode::Atomic { .. } => format!("{lost}\nhelp: add `copy({name})` to the construct"),
            _ if parallel => format!(
                "{lost}\nhelp: for a temporary, declare it inside the loop or add `private({name})`; to keep a \
                 result, add a reduction such as `reduction(max: {name})`, or `reduction(||: {name})` for a flag"
            ),
            _ => format!("{lost}\nhelp: add `copy({name})` to keep the value, or `firstprivate({name})` to drop it"),
        };
        errors.error(&found.tokens, message);
        reported.push(id);
    }
    // They would be reported again, as races, and so would the elements that they index.
    let is_reported = |node: &Sym| matches!(node, Sym::Value(id) if reported.contains(id));
    let is_lost = |at: &Subscript| matches!(at, Subscript::Element(index) if index.any(is_reported));
    for found in &mut body.uses {
        if reported.contains(&found.variable) || found.subscripts.iter().any(is_lost) {
            found.mode = Mode::Read;
        }
    }
}
