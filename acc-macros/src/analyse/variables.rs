//! The rules on the variables that a construct takes from outside, and on their clauses.

use super::attributes::{Clauses, is_private};
use crate::ir::Context;
use crate::ir::body::{Body, LoopId, Mode, Role, Use, VariableId};
use crate::resolve::declared::Form;
use crate::resolve::scope::Origin;
use crate::syntax::{DefaultData, Errors, Kind, Name};

/// The rules that hold whatever the clauses are.
pub fn check_values(body: &Body, errors: &mut Errors) {
    for (id, variable) in body.variables.iter().enumerate().filter(|(_, it)| it.binding.origin == Origin::Outside) {
        let Some(found) = body.all_uses_of(id).next() else { continue };
        let (name, declared) = (&variable.text, variable.binding.declared);
        let is_iterated = |found: &Use| matches!(found.mode, Mode::Source { .. }) && found.subscripts.is_empty();
        let reaches_device = body.uses_of(id).next().is_some() || body.all_uses_of(id).any(is_iterated);
        if let Some(borrowed) = variable.binding.borrows.as_ref().filter(|_| body.uses_of(id).next().is_some()) {
            let message = format!(
                "the closure `{name}` borrows `{borrowed}`, and a reference to the host's memory cannot go to a device\n\
                 help: define the closure inside the construct, or make it a `move` closure of `Copy` values"
            );
            errors.error(&found.tokens, message);
        } else if declared.holds_reference && variable.steps.is_empty() && reaches_device {
            let message = format!(
                "`{name}` holds a reference, and a pointer to the host's memory cannot go to a device\n\
                 help: hold the values themselves or their indices, or take the reference out before the construct"
            );
            match body.directive.data().find(|(_, var)| var.root() == variable.root()) {
                Some((_, var)) => errors.error(var, message),
                None => errors.error(&found.tokens, message),
            }
        } else if declared.is_unset {
            let message = format!(
                "`{name}` has no value yet, and a compute construct cannot give it its first\n\
                 help: declare it with `let` where the body assigns it, or give it a value before the construct"
            );
            errors.error(&found.tokens, message);
        }
    }
}

pub fn check_clauses(body: &Body, context: &Context, errors: &mut Errors) {
    for (id, variable) in body.variables.iter().enumerate() {
        check_private_total(body, id, errors);
        // What only a loop reduces is an access to the original, which the construct has to declare (2.6.2).
        let is_exposed = match variable.role {
            Role::Total(..) => body.directive.reductions().all(|(_, var)| var.root() != variable.root()),
            _ => matches!(variable.role, Role::Captured),
        };
        // A range stands for its two ends, and no clause can name it.
        let is_range = variable.binding.declared.form == Some(Form::Range);
        if !is_exposed || is_range || variable.text.starts_with(crate::ir::SHAPE_PREFIX) {
            continue;
        }
        let (name, clauses) = (&variable.text, Clauses(body, context));
        let uses = || body.all_uses_of(id).filter(|found| !is_private(body, found));
        let write = uses().find(|found| found.mode.writes());
        if clauses.on(variable).next().is_some() {
            if let Some(found) = write.filter(|_| clauses.say_readonly(variable)) {
                let message = format!(
                    "`{name}` is written here, but its `copyin` clause says `readonly` (2.7.7)\n\
                     help: drop `readonly:`, and use `copy({name})` if the host needs the result"
                );
                errors.error(&found.tokens, message);
            }
        } else if let (Some(found), Some(DefaultData::None)) = (uses().next(), context.default_data(&body.directive)) {
            let help = match body.directive.kind {
                _ if write.is_some() => format!("`copy({name})`"),
                _ if uses().any(|found| body.may_write(found)) => {
                    format!("`copy({name})`, or `copyin({name})` if the construct only reads it")
                }
                Kind::Kernels => format!("`copyin({name})`"),
                _ if uses().any(Use::shows_array) => format!("`copyin({name})`"),
                _ => format!("`copyin({name})`, or `firstprivate({name})` for a scalar"),
            };
            let message =
                format!("`{name}` is in no data clause, which `default(none)` demands (2.5.16)\nhelp: add {help}");
            errors.error(&found.tokens, message);
        } else {
            check_exposed_reduction(body, id, errors);
        }
    }
}

/// A scalar in no clause would be firstprivate, and the result of a loop's reduction lost.
fn check_exposed_reduction(body: &Body, id: VariableId, errors: &mut Errors) {
    let variable = &body.variables[id];
    if body.directive.kind == Kind::Kernels || variable.binding.declared.form != Some(Form::Scalar) {
        return;
    }
    // Then the error that the result is used too early has the better advice.
    if matches!(variable.role, Role::Total(..)) && body.uses_of(id).any(|(_, it)| !it.combines && !is_private(body, it))
    {
        return;
    }
    let is_exposed = |at: &LoopId| !body.around(*at).any(|outer| body.loops[outer].privatises(id));
    let mut reductions = (0..body.loops.len()).rev().filter(is_exposed).flat_map(|at| &body.loops[at].reductions);
    if let Some((_, _, var)) = reductions.find(|(_, reduced, var)| *reduced == id && var.ranges.is_empty()) {
        let (name, construct) = (&variable.text, body.directive.kind.name());
        let message = format!(
            "a loop reduces `{name}`, so its `{construct}` construct must say where the result goes (2.6.2)\n\
             help: add `copy({name})` to the construct"
        );
        errors.error(var, message);
    }
}

/// A `private` scalar starts with no value and ends with its construct, so adding to it alone does nothing.
fn check_private_total(body: &Body, id: VariableId, errors: &mut Errors) {
    let variable = &body.variables[id];
    let on_construct = matches!(&variable.role, Role::GangPrivate(var) if body.directive.vars(Name::Private).any(|it| it.root() == var.root()));
    let is_copy = |found: &Use| on_construct || found.loops.iter().any(|&at| body.loops[at].privatises(id));
    let adds = |found: &Use| is_copy(found) && found.subscripts.is_empty() && matches!(found.mode, Mode::Update(_));
    if let Some((_, found @ Use { mode: Mode::Update(Some(op)), .. })) = body.uses_of(id).next()
        && variable.binding.origin == Origin::Outside
        && body.uses_of(id).all(|(_, found)| adds(found))
    {
        let name = &variable.text;
        let message = format!(
            "`{name}` is `private`, so what this accumulates would be lost (2.5.13)\n\
             help: write `reduction({}: {name})` instead",
            op.symbol()
        );
        errors.error(&found.tokens, message);
    }
}

/// A write that Rust forbids whatever the types are: to a variable that is not `mut`, or through a `&`.
pub fn immutable_write(body: &Body) -> Option<&Use> {
    body.uses.iter().find(|found| {
        let variable = &body.variables[found.variable];
        let (declared, is_direct) = (variable.binding.declared, found.steps == 0 && found.subscripts.is_empty());
        let is_original = match variable.role {
            Role::Captured => !is_private(body, found),
            Role::Total(..) => true,
            _ => false,
        };
        let is_forbidden = match found.mode {
            Mode::Assign | Mode::Update(_) | Mode::Atomic { writes: true } if is_direct => declared.is_fixed,
            mode => mode.writes() && !is_direct && declared.reference == Some(false),
        };
        is_original && is_forbidden && !found.combines
    })
}
