//! What the compiler did with each construct and routine: printed under `ACC_INFO=1`, and kept beside the PTX.

use std::fmt::Write;

use proc_macro2::{LineColumn, Span, TokenStream};
use syn::spanned::Spanned;

use crate::analyse::claims::Basis;
use crate::analyse::{Access, Clauses, Plan};
use crate::ir::Context;
use crate::ir::body::{Body, LoopId, Mode, Role, Subscript, Use, VECTOR, VariableId, WORKER};
use crate::resolve::declared::Form;
use crate::resolve::sym::Sym;
use crate::side;
use crate::syntax::{DefaultData, DeviceType, Directive, Errors, Kind, Name, text};
use crate::tokens::code;

/// Reads the variable in the user's crate, so that cargo builds the crate again when it changes.
pub fn watch() -> TokenStream {
    code!(
        const _: ::core::option::Option<&str> = ::core::option_env!("ACC_INFO");
    )
}

/// A loop of `kernels` that no analysis looked at.
const UNTRIED: &str = "loop seq: inside a kernel, only a `for` loop with `#[acc::for_loop]` is analysed";

const RELAXED: &str = "is not proved disjoint, so it takes slower, relaxed atomic accesses";

/// Adds the remarks on one kernel or routine.
pub fn describe(body: &Body, plan: &Plan, context: &Context, errors: &mut Errors) {
    if !context.is_part {
        describe_data(body, plan, context, errors);
    }
    let mut report = Report { body, plan, context, errors };
    report.loops();
    report.writes();
    report.bounds_checks();
    plan.caching.remarks.iter().for_each(|(span, remark)| report.say(*span, remark.clone()));
}

pub fn describe_data(body: &Body, plan: &Plan, context: &Context, errors: &mut Errors) {
    Report { body, plan, context, errors }.variables();
}

/// Adds why loops of a `kernels` construct are not parallel. One that is in no kernel is run by the host.
pub fn explain(reasons: &[(Span, String)], errors: &mut Errors) {
    for (span, reason) in reasons {
        let is_its = |(at, remark): &&mut (LineColumn, String)| *at == span.start() && remark.starts_with("loop ");
        match errors.remarks.iter_mut().find(is_its) {
            Some((_, remark)) if remark == UNTRIED => *remark = format!("loop seq: {reason}"),
            Some(_) => {}
            None => errors.remarks.push((span.start(), format!("loop seq, on the host: {reason}"))),
        }
    }
}

/// Prints and keeps the remarks that were collected for a directive.
pub fn publish(directive: &Directive, context: &Context, device: DeviceType, errors: &mut Errors) {
    let mut remarks = std::mem::take(&mut errors.remarks);
    if side::is_kernel_pass() || !errors.is_empty() {
        return;
    }
    let (file, line, name) = (directive.span.file(), directive.span.start().line, directive.kind.name());
    let mut report = format!("{file}:{line}: {name}");
    let _ = match context.function.as_str() {
        "" => Ok(()),
        function if directive.kind == Kind::Routine => write!(report, " `{function}`"),
        function => write!(report, " in `{function}`"),
    };
    if device != DeviceType::Any {
        report += &format!(", for {device:?}").to_lowercase();
    }
    remarks.sort_by_key(|(at, _)| *at);
    let report =
        remarks.iter().fold(report + "\n", |report, (at, remark)| format!("{report}{:>7}: {remark}\n", at.line));
    side::keep_report(&report);
    if std::env::var("ACC_INFO").is_ok_and(|value| !["", "0"].contains(&value.trim())) {
        eprint!("{report}");
    }
}

struct Report<'a> {
    body: &'a Body,
    plan: &'a Plan,
    context: &'a Context,
    errors: &'a mut Errors,
}

impl Report<'_> {
    fn say(&mut self, span: Span, remark: String) {
        let remark = (span.start(), remark);
        if !self.errors.remarks.contains(&remark) {
            self.errors.remarks.push(remark);
        }
    }

    fn variables(&mut self) {
        let span = self.body.directive.span;
        for (id, variable) in self.body.variables.iter().enumerate() {
            let in_a_loop = self.body.loops.iter().any(|found| found.reduces(id));
            let implicit = match &variable.role {
                Role::Total(op, var) => {
                    if !in_a_loop {
                        self.say(span, format!("reduction({}: {var})", op.symbol()));
                    }
                    Some(format!("copy({var})"))
                }
                Role::Captured => self.implicit_clause(id),
                _ => None,
            };
            if let Some(clause) = implicit.filter(|_| Clauses(self.body, self.context).on(variable).next().is_none()) {
                self.say(span, format!("implicit {clause}"));
            }
            self.lost_values(id);
        }
    }

    /// Remarks on a clause that is right only if the data is present already.
    fn lost_values(&mut self, id: VariableId) {
        let (body, variable) = (self.body, &self.body.variables[id]);
        let mut clauses = Clauses(body, self.context).on(variable);
        let (Some((clause, var)), None) = (clauses.next(), clauses.next()) else { return };
        let mut uses = body.all_uses_of(id).filter(|found| found.mode != Mode::Length);
        let remark = match clause.name {
            _ if !body.directive.data().any(|(own, _)| std::ptr::eq(own, clause)) => return,
            Name::Copyin if uses.any(|found| found.mode.writes()) => "is written but not copied out",
            Name::Copyout | Name::Create
                if clause.modifier().is_none()
                    && uses.next().is_some_and(|first| matches!(first.mode, Mode::Read | Mode::Update(_))) =>
            {
                "is read but not copied in"
            }
            _ => return,
        };
        self.say(var.span(), format!("`{var}` {remark}"));
    }

    /// The clause that 2.6.2 implies for a variable in none. It depends on the type, which only the uses hint at.
    fn implicit_clause(&self, id: VariableId) -> Option<String> {
        let (body, variable) = (self.body, &self.body.variables[id]);
        let private = |at: &LoopId| body.loops[*at].privatises(id);
        let in_kernel = body.uses_of(id).map(|(_, found)| found).filter(|found| !found.loops.iter().any(private));
        let iterated = body.host_uses.iter().filter(|found| found.variable == id && is_source(found));
        let uses: Vec<&Use> = in_kernel.chain(iterated).collect();
        if uses.iter().all(|found| found.mode == Mode::Length) {
            return None;
        }
        let form = variable.binding.declared.form;
        let aggregate = !variable.steps.is_empty()
            || matches!(form, Some(Form::Array | Form::Vector))
            || uses.iter().any(|found| found.shows_array());
        let written = self.plan.written.contains(&id) || uses.iter().any(|found| found.mode.writes());
        let clause = match (self.context.default_data(&body.directive), written) {
            (Some(DefaultData::Present), _) if aggregate => "present",
            (_, true) => "copy",
            (_, false) => "copyin",
        };
        let name = &variable.text;
        Some(if aggregate || written || body.directive.kind == Kind::Kernels {
            format!("{clause}({name})")
        } else if form == Some(Form::Scalar) || self.is_integer(id) {
            format!("firstprivate({name})")
        } else {
            format!("firstprivate({name}), or copyin({name}) if it is no scalar")
        })
    }

    /// Whether the variable is a term of an index or of a loop's bounds.
    fn is_integer(&self, id: VariableId) -> bool {
        let subscripts = self.body.uses.iter().flat_map(Use::along_axes);
        let indices = subscripts.filter_map(|subscript| match subscript {
            Subscript::Element(index) | Subscript::Range(index, _) => Some(index),
            _ => None,
        });
        let bounds = self.body.loops.iter().flat_map(|found| &found.terms);
        indices.chain(bounds).any(|term| term.any(|node| *node == Sym::Value(id)))
    }

    fn loops(&mut self) {
        if self.body.is_routine() && self.body.loops.iter().any(|found| found.schedule.levels != 0) {
            let remark = "its loops get only the levels that the caller leaves, and a loop that names none takes all";
            self.say(self.body.directive.span, remark.into());
        }
        for (id, found) in self.body.loops.iter().enumerate() {
            self.say(found.span, self.schedule(id));
            for (op, variable, var) in &found.reductions {
                let is_partial = found.schedule.gang.is_some()
                    && matches!(self.body.variables[*variable].role, Role::Local | Role::GangPrivate(_));
                let extent = if is_partial { ", within each gang, since the variable is the gang's own" } else { "" };
                self.say(found.span, format!("reduction({}: {var}){extent}", op.symbol()));
            }
        }
    }

    fn schedule(&self, id: LoopId) -> String {
        let (body, found) = (self.body, &self.body.loops[id]);
        let schedule = body.schedule(id);
        if found.head != id {
            let clause = if body.has_clause(id, Name::Tile) { "tiled" } else { "collapsed" };
            return format!("loop {clause} with the one at line {}", body.loops[found.head].span.start().line);
        }
        if let Some(reason) = schedule.sequential_because.as_ref().filter(|_| found.directive.is_some()) {
            return format!("loop seq: {reason}");
        }
        if !schedule.is_parallel() {
            let is_forced = |outer: LoopId| {
                let count = body.loops[outer].directive.as_ref().and_then(Directive::collapse).map_or(0, |it| it.count);
                body.around(id).position(|at| at == outer).is_some_and(|between| between + 1 < count)
            };
            return match body.directive.kind {
                Kind::Serial => "loop seq",
                _ if body.has_clause(id, Name::Seq) => "loop seq",
                _ if found.directive.is_some() => "loop seq: no level is left for it",
                _ if body.around(id).any(is_forced) => "loop seq: code stands between the loops of `collapse`",
                Kind::Kernels => UNTRIED,
                _ => "loop seq",
            }
            .into();
        }
        let gang = schedule.gang.map(|dim| if dim == 0 { "gang".into() } else { format!("gang(dim: {})", dim + 1) });
        let below = [(WORKER, "worker"), (VECTOR, "vector")].into_iter().filter(|(bit, _)| schedule.levels & bit != 0);
        let levels: Vec<String> = gang.into_iter().chain(below.map(|(_, name)| name.into())).collect();
        format!("loop {}", levels.join(", "))
    }

    fn writes(&mut self) {
        let (body, plan) = (self.body, self.plan);
        for group in &plan.groups {
            let name = &body.variables[group.variable].text;
            let is_from_data = group.inspection.as_ref().is_none_or(|it| it.is_from_data);
            for (_, found) in group.elements(body).filter(|(_, found)| found.mode.writes()) {
                let promised = found.loops.iter().any(|&id| body.has_clause(id, Name::UnsafeIndependent));
                let remark = match group.access {
                    Access::Relaxed if !found.mode.is_atomic() => RELAXED,
                    Access::Loaded if group.is_loose && is_from_data => RELAXED,
                    Access::Exclusive if promised => "is disjoint by `unsafe(independent)`",
                    _ => continue,
                };
                self.say(found.tokens.span(), format!("`{}` {remark}", text(&found.tokens)));
            }
            let mut loops = group.elements(body).flat_map(|(_, found)| &found.loops);
            let Some(&first) = loops.find(|&&id| body.is_parallel(id) && group.scope.is_none_or(|it| id >= it)) else {
                continue;
            };
            let is_plain =
                |(_, found): (_, &Use)| matches!(found.subscripts[..], [Subscript::Element(Sym::Counter(_))]);
            let when = if group.scope.is_some() { "when the loop starts" } else { "at launch" };
            let remark = match &group.inspection {
                _ if !group.is_claimed() || (group.is_loose && is_from_data) => continue,
                _ if group.is_proved && group.elements(body).all(is_plain) => continue,
                Some(_) if !group.is_proved => {
                    format!("writes to `{name}` are checked at launch, by inspecting its indices")
                }
                _ => format!("writes to `{name}` are disjoint, subject to a check {when}"),
            };
            self.say(body.loops[first].span, remark);
        }
    }

    fn bounds_checks(&mut self) {
        let body = self.body;
        let mut checks: Vec<(Span, &str, Vec<String>)> = Vec::new();
        for (id, found) in body.uses.iter().enumerate() {
            let kind = match (found.subscripts.len(), self.plan.basis(id) == Some(Basis::Exact)) {
                (0, _) => continue,
                (1, true) => "bounds checked once, at launch",
                _ if found.loops.is_empty() => continue,
                (_, true) => "bounds checked in the loop, after the first index",
                (_, false) => "bounds checked in the loop",
            };
            let (span, place) = (found.tokens.span(), format!("`{}`", text(&found.tokens)));
            match checks.iter_mut().find(|(at, same, _)| at.start().line == span.start().line && *same == kind) {
                Some((.., places)) if places.contains(&place) => {}
                Some((.., places)) => places.push(place),
                None => checks.push((span, kind, vec![place])),
            }
        }
        for (span, kind, places) in checks {
            self.say(span, format!("{kind}: {}", places.join(", ")));
        }
    }
}

fn is_source(found: &Use) -> bool {
    matches!(found.mode, Mode::Source { .. })
}
