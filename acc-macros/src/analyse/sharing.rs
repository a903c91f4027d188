//! Sorts the uses of each variable into the three cases of the safety promise: disjoint, in conflict, or unknown.

use super::attributes::has_one_gang;
use super::levels::is_automatic;
use super::proof::{Condition, Prover, Verdict};
use super::{Access, Blame, Facts, Form, Group, Plan, Treatment};
use crate::ir::body::{Body, LoopId, Mode, Role, Subscript, Use, UseId, VariableId};
use crate::resolve::declared;
use crate::resolve::scope::Origin;
use crate::resolve::sym::Sym;
use crate::syntax::{Errors, Name, text};

/// Where the copy of a variable that a use means comes from.
struct Home {
    /// How many of the use's loops lie outside it.
    depth: usize,
    form: Form,
    all_gangs: bool,
}

fn home(body: &Body, found: &Use, one_gang: bool) -> Home {
    let variable = &body.variables[found.variable];
    let mut home = match (&variable.role, variable.binding.origin) {
        (Role::Local, Origin::Inside(depth)) => Home { depth, form: Form::Native, all_gangs: false },
        (role, _) => Home { depth: 0, form: Form::View, all_gangs: matches!(role, Role::Captured) && !one_gang },
    };
    let mut has_copies = matches!(variable.role, Role::Total(..));
    for (position, &id) in found.loops.iter().enumerate() {
        let depth = position + body.nest(id).count();
        if body.loops[id].privatises(found.variable) {
            has_copies = false;
            let form = if matches!(variable.role, Role::Local) { Form::Native } else { Form::View };
            home = Home { depth, form, all_gangs: false };
        } else if body.is_parallel(id) && body.loops[id].reduces(found.variable) {
            home = Home { depth, form: if has_copies { Form::View } else { Form::Pointer }, all_gangs: false };
        }
    }
    home
}

pub fn decide(body: &Body, errors: &mut Errors) -> Result<Plan, Blame> {
    let one_gang = has_one_gang(body);
    let mut plan = Plan {
        groups: Vec::new(),
        treatments: Vec::new(),
        frames: Vec::new(),
        agreed: Vec::new(),
        lone: Vec::new(),
        written: Vec::new(),
        one_gang,
        caching: Default::default(),
    };
    for (id, found) in body.uses.iter().enumerate() {
        let home = home(body, found, one_gang);
        let scope =
            found.loops[home.depth.min(found.loops.len())..].iter().copied().find(|&at| body.schedule(at).levels != 0);
        let scope = scope.filter(|_| !home.all_gangs);
        let always = matches!(body.variables[found.variable].role, Role::SharedParameter);
        let mut group = None;
        if scope.is_some() || home.all_gangs || always {
            let (variable, scope) = (found.variable, scope.filter(|_| !always));
            let known = plan.groups.iter().position(|group| (group.variable, group.scope) == (variable, scope));
            let index = known.unwrap_or(plan.groups.len());
            if known.is_none() {
                let access = if always { Access::Relaxed } else { Access::ReadOnly };
                plan.groups.push(Group {
                    variable,
                    scope,
                    outer: home.form,
                    uses: Vec::new(),
                    access,
                    depth: 1,
                    own_fields: None,
                    is_divided: false,
                    is_proved: false,
                    is_loose: false,
                    gangs_agree: true,
                    blame: None,
                    inspection: None,
                });
            }
            plan.groups[index].uses.push(id);
            group = Some(index);
        }
        let changes =
            found.mode.writes() || (body.may_write(found) && (group.is_none() || !found.subscripts.is_empty()));
        if changes && home.depth == 0 && !plan.written.contains(&found.variable) {
            plan.written.push(found.variable);
        }
        plan.treatments.push(Treatment { form: home.form, group, writes: false, claim: None });
    }

    let written = plan.written.clone();
    let mut judge = Judge { facts: Facts { body, written: &written }, errors, agreed: Vec::new(), lone: Vec::new() };
    for group in plan.groups.iter_mut().filter(|group| group.access == Access::ReadOnly) {
        judge.group(group)?;
        if group.access != Access::ReadOnly {
            group.uses.iter().for_each(|&id| plan.treatments[id].form = Form::View);
        }
    }
    // A method that might have written, but cannot, leaves the variable unchanged. Arrays are no terms of proofs.
    let read_only = |id: &VariableId| {
        plan.groups.iter().any(|g| g.variable == *id && g.scope.is_none() && g.access == Access::ReadOnly)
    };
    plan.written.retain(|id| !read_only(id));
    (plan.agreed, plan.lone) = (judge.agreed, judge.lone);
    Ok(plan)
}

/// What the proofs say of some uses of one variable.
struct Finding {
    conditions: Vec<Condition>,
    /// A proof failed. The `auto` loop that would then run in order, if there is one.
    unproved: Option<Option<LoopId>>,
    /// A use that is certain to race, and the message.
    conflict: Option<(UseId, String)>,
}

impl Finding {
    fn is_disjoint(&self) -> bool {
        self.unproved.is_none() && self.conflict.is_none()
    }
}

struct Judge<'a> {
    facts: Facts<'a>,
    errors: &'a mut Errors,
    agreed: Vec<(VariableId, Sym)>,
    lone: Vec<LoopId>,
}

impl Judge<'_> {
    fn group(&mut self, group: &mut Group) -> Result<(), Blame> {
        let body = self.facts.body;
        let uses: Vec<UseId> = group.elements(body).map(|(id, _)| id).collect();
        let all = || uses.iter().map(|&id| &body.uses[id]);
        let name = &body.variables[group.variable].text;
        let writes = all().any(|found| found.mode.writes());
        let Some(changing) = all().find(|found| body.may_write(found)) else { return Ok(()) };
        let loops = shared_loops(body, group, &uses);
        let automatic = loops.iter().copied().find(|&id| is_automatic(body, id)).map(|id| body.loops[id].head);
        let promises = |found: &Use| found.loops.iter().any(|&id| body.has_clause(id, Name::UnsafeIndependent));
        let atomic = all().any(|found| found.mode.is_atomic());
        if !atomic && all().filter(|found| body.may_write(found)).all(promises) {
            group.access = Access::Exclusive;
            return Ok(());
        }
        if !writes && body.subscripts(changing).is_empty() {
            return automatic.map_or(Ok(()), |id| Err((id, format!("a call may change `{name}`"))));
        }
        if group.scope.is_none() && self.is_divided_source(&uses) {
            group.access = Access::Exclusive;
            // If the header reads them too, the borrow checker has the better words.
            group.is_divided = all().all(|found| found.mode.writes());
            return Ok(());
        }

        let mut finding = self.examine(group, &uses, automatic);
        if !atomic
            && !finding.is_disjoint()
            && let Some((by_field, fields)) = self.examine_fields(group, &uses)
        {
            (finding, group.own_fields) = (by_field, Some(fields));
        }
        let Finding { conditions, unproved, conflict } = finding;
        let only_updates = all().all(|found| found.mode.is_atomic());
        let changes = writes || all().any(|found| found.is_statement && body.may_write(found));
        let is_indexed = !atomic && all().all(|found| !body.subscripts(found).is_empty());
        group.gangs_agree = group.scope.is_some() || self.gangs_agree(&uses);
        match (unproved, conflict) {
            (Some(Some(id)), conflict) if !only_updates => {
                let is_hidden = |found: &Use| match found.along_axes().first() {
                    Some(Subscript::Element(index)) => index.any(|node| matches!(node, Sym::Local { .. })),
                    other => matches!(other, Some(Subscript::OtherElement)),
                };
                let is_open = conflict.is_none() && is_indexed && writes && all().any(is_hidden);
                let unknown = format!("iterations may use the same element of `{name}`");
                let blame = (id, conflict.map_or(unknown, |(_, message)| as_reason(&message)));
                if !is_open {
                    return Err(blame);
                }
                super::unproved::choose(body, group);
                (group.access, group.blame) = (Access::Disjoint, Some(blame));
            }
            (None, None) if !atomic => {
                let (known, late): (Vec<_>, Vec<_>) =
                    conditions.iter().partition(|it| it.at_launch || group.scope.is_some());
                let depth = known.iter().map(|condition| condition.position + 1).max().unwrap_or(1);
                let depth = if group.own_fields.is_some() { changing.subscripts.len() } else { depth };
                (group.access, group.is_proved, group.depth) = (Access::Disjoint, true, depth);
                self.lone.extend(late.iter().map(|condition| body.loops[condition.of].head));
            }
            (_, conflict) if !atomic && (!changes || (!writes && (conflict.is_some() || !is_indexed))) => {}
            (_, Some((id, message))) => self.errors.error(&body.uses[id].tokens, message),
            _ if is_indexed => super::unproved::choose(body, group),
            _ => {
                group.access = Access::Relaxed;
                self.check_relaxed(&uses, atomic);
            }
        }
        let divided =
            loops.iter().filter(|&&id| group.is_claimed() && group.scope.is_none() && !self.facts.is_bounded(id));
        let terms = divided.filter(|&&id| body.schedule(id).gang.is_some() && self.facts.is_uniform(id));
        self.agreed.extend(terms.flat_map(|&id| &body.loops[id].terms).map(|term| (group.variable, term.clone())));
        Ok(())
    }

    /// Tries to prove, loop by loop, that the uses of different iterations do not meet.
    fn examine(&self, group: &Group, uses: &[UseId], automatic: Option<LoopId>) -> Finding {
        let body = self.facts.body;
        let (mut conditions, mut unproved, mut conflict) = (Vec::new(), None, None);
        if group.scope.is_none() {
            conflict = uses
                .iter()
                .find(|&&id| is_redundant(body, &body.uses[id]) && body.uses[id].always_collides())
                .map(|&id| redundant(body, id));
            if !self.gangs_agree(uses) {
                unproved = Some(automatic);
            }
        }
        for id in shared_loops(body, group, uses) {
            let gangs = group.scope.is_none() && body.schedule(id).gang.is_some();
            let within = |&found: &UseId| {
                body.uses[found].loops.iter().any(|&at| if gangs { body.first_alike(at) == id } else { at == id })
            };
            let inside: Vec<UseId> = uses.iter().copied().filter(within).collect();
            if !inside.iter().any(|&found| body.may_write(&body.uses[found]))
                || (!gangs && body.schedule(id).levels == 0)
            {
                continue;
            }
            let blamed = is_automatic(body, id).then_some(body.loops[id].head);
            match (Prover { facts: self.facts, of: id, gangs }).prove(&inside) {
                Verdict::Disjoint(condition) => {
                    conditions.push(condition);
                    continue;
                }
                Verdict::Same(write) | Verdict::Carried(write, _) if moves_inside(&body.uses[write], id) => {}
                Verdict::Carried(write, other) if are_other_fields(&body.uses[write], &body.uses[other]) => {}
                Verdict::Same(write) => conflict = conflict.or(Some(same(body, write))),
                Verdict::Carried(write, other) => conflict = conflict.or(Some(carried(body, write, other))),
                Verdict::Unknown => {}
            }
            unproved = Some(unproved.flatten().or(blamed));
        }
        Finding { conditions, unproved, conflict }
    }

    /// The same for each field of the elements apart, as in `p[i].v += p[j].x`. Returns the fields that are written.
    fn examine_fields(&self, group: &Group, uses: &[UseId]) -> Option<(Finding, Vec<syn::Member>)> {
        let body = self.facts.body;
        let depth = body.subscripts(&body.uses[uses[0]]).len();
        let is_regular = |found: &Use| {
            let is_element = |it: &Subscript| matches!(it, Subscript::Element(_) | Subscript::OtherElement);
            body.subscripts(found).len() == depth
                && found.subscripts.iter().all(is_element)
                && (found.field.is_some() || !found.mode.writes())
        };
        let all = || uses.iter().map(|&id| &body.uses[id]);
        (depth > 0 && all().all(is_regular) && all().any(|found| found.mode.writes())).then_some(())?;
        let (mut conditions, mut own) = (Vec::new(), Vec::new());
        for found in all().filter(|found| body.may_write(found)) {
            let Some(field) = found.field.as_ref().filter(|field| !own.contains(*field)) else { continue };
            let reaches = |id: &UseId| body.uses[*id].field.as_ref().is_none_or(|other| other == field);
            let finding = self.examine(group, &uses.iter().copied().filter(reaches).collect::<Vec<_>>(), None);
            if finding.is_disjoint() {
                conditions.extend(finding.conditions);
                own.push(field.clone());
            } else if found.mode.writes() {
                return None;
            }
        }
        Some((Finding { conditions, unproved: None, conflict: None }, own))
    }

    /// Whether every use is what one gang loop iterates over, so that the loop hands out the elements.
    fn is_divided_source(&mut self, uses: &[UseId]) -> bool {
        let body = self.facts.body;
        let class = |&id: &UseId| match body.uses[id].mode {
            Mode::Source { of, .. } if body.schedule(of).gang == Some(0) && self.facts.is_uniform(of) => {
                Some(body.first_alike(of))
            }
            _ => None,
        };
        let divided = class(&uses[0]).filter(|first| uses.iter().all(|id| class(id) == Some(*first)));
        let source = |&id: &UseId| (body.uses[id].tokens.to_string(), body.uses[id].mode);
        let once = uses.iter().enumerate().all(|(index, id)| {
            uses[..index].iter().all(|other| source(other).0 == source(id).0 && source(other).1 != source(id).1)
        });
        let Some(of) = divided.filter(|_| once && body.dimensions() == [0] && !body.has_unknown_macro) else {
            return false;
        };
        self.agreed.extend(body.loops[of].terms.iter().map(|term| (body.uses[uses[0]].variable, term.clone())));
        true
    }

    /// Whether, in each dimension, all uses are in loops that divide their iterations among gangs alike.
    fn gangs_agree(&self, uses: &[UseId]) -> bool {
        let body = self.facts.body;
        let classes = |&id: &UseId| {
            let divided = body.uses[id].loops.iter().filter(|&&at| body.schedule(at).gang.is_some());
            divided.map(|&at| self.facts.is_uniform(at).then(|| body.first_alike(at))).collect::<Option<Vec<_>>>()
        };
        let first = classes(&uses[0]);
        first.is_some() && uses.iter().all(|id| classes(id) == first && !is_redundant(body, &body.uses[*id]))
    }

    fn check_relaxed(&mut self, uses: &[UseId], atomic: bool) {
        let body = self.facts.body;
        let all = || uses.iter().map(|&id| &body.uses[id]);
        let indexed = all().any(|found| !body.subscripts(found).is_empty() || found.mode == Mode::Share);
        for found in all().filter(|found| found.mode != Mode::Share) {
            let (name, subscripts) = (&body.variables[found.variable].text, body.subscripts(found));
            let range =
                subscripts.iter().any(|subscript| matches!(subscript, Subscript::Range(..) | Subscript::OtherRange));
            let borrows = matches!(found.mode, Mode::BorrowMut | Mode::Source { .. });
            let message = if range || borrows || (indexed && subscripts.is_empty()) {
                format!(
                    "another iteration may write `{name}` while this one borrows it, which would be a data race (2.9.6)\n\
                     help: use single elements, or promise that iterations do not meet with `unsafe(independent)`"
                )
            } else if !indexed && !atomic && !found.mode.writes() {
                format!(
                    "`{name}` is read here while other iterations write it, which is a race (2.9.6)\n\
                     help: use a reduction such as `reduction(max: {name})`, or `#[acc::atomic]`"
                )
            } else {
                continue;
            };
            self.errors.error(&found.tokens, message);
        }
    }
}

/// Whether iterations of the loop may reach different parts of one element, which no proof looks at.
fn moves_inside(found: &Use, id: LoopId) -> bool {
    found.inner.iter().any(|subscript| match subscript {
        Subscript::Element(index) => index.mentions(id) || index.any(|node| matches!(node, Sym::Local { .. })),
        other => matches!(other, Subscript::OtherElement),
    })
}

/// Whether two uses end in different fields of their elements, as `p[i].at.x` and `p[j].at.y` do.
fn are_other_fields(one: &Use, other: &Use) -> bool {
    let [one, other] =
        [one, other].map(|found| text(&found.tokens).rsplit(']').next().unwrap_or_default().replace(')', ""));
    one.split('.').zip(other.split('.')).any(|(a, b)| a != b)
}

/// The parallel loops whose iterations share the group's variable, outermost first.
fn shared_loops(body: &Body, group: &Group, uses: &[UseId]) -> Vec<LoopId> {
    let around = uses.iter().flat_map(|&id| body.uses[id].loops.iter().copied());
    let within = around.filter(|&id| body.is_parallel(id) && group.scope.is_none_or(|scope| id >= scope));
    let mut loops: Vec<LoopId> =
        within.map(|id| if group.scope.is_none() { body.first_alike(id) } else { id }).collect();
    loops.sort_unstable();
    loops.dedup();
    loops
}

/// Whether several gangs run a use for the same iteration.
fn is_redundant(body: &Body, found: &Use) -> bool {
    body.dimensions().into_iter().any(|dim| !found.loops.iter().any(|&id| body.schedule(id).gang == Some(dim)))
}

/// The loops that reduce an element whose result several gangs would store.
pub fn shared_elements(body: &Body, plan: &Plan) -> Vec<LoopId> {
    let is_shared = |store: UseId| {
        let group = plan.treatments[store].group.map(|group| &plan.groups[group]);
        !body.is_routine() && group.is_some_and(|it| it.scope.is_none()) && is_redundant(body, &body.uses[store])
    };
    body.element_results.iter().filter(|(_, store)| is_shared(*store)).map(|(id, _)| *id).collect()
}

fn redundant(body: &Body, id: UseId) -> (UseId, String) {
    let found = &body.uses[id];
    let help = match found.loops.first().map(|&outer| &body.loops[outer]) {
        Some(outer) if outer.directive.is_none() && outer.source.is_some() => {
            "put `#[acc::for_loop]` on the loop whose iterations are independent, or use `kernels` or `serial`"
        }
        _ => "move it into a `gang` loop or a `serial` construct, or use a reduction or `#[acc::atomic]`",
    };
    let message = format!(
        "every gang writes `{}` here, since no gang loop divides this among them (2.5.1)\nhelp: {help}",
        text(&found.tokens)
    );
    (id, message)
}

fn same(body: &Body, id: UseId) -> (UseId, String) {
    let found = &body.uses[id];
    let (place, name) = (text(&found.tokens), &body.variables[found.variable].text);
    let varies = |subscript: &Subscript| matches!(subscript, Subscript::Element(index) if index.any(|node| matches!(node, Sym::Counter(_))));
    let form = body.variables[found.variable].binding.declared.form;
    let help = match found.mode {
        Mode::Update(Some(op)) if name.contains('.') => format!(
            "accumulate into a local with `reduction({}: local)` and store that afterwards, or use `#[acc::atomic]`",
            op.symbol()
        ),
        Mode::Update(Some(op)) if found.subscripts.iter().any(varies) => format!(
            "run the loop that does not index it in order, or accumulate into a local with `reduction({}: local)`, \
             or use `#[acc::atomic]`",
            op.symbol()
        ),
        Mode::Update(Some(op)) if body.loops.iter().flat_map(|at| &at.reductions).any(|r| r.1 == found.variable) => {
            format!(
                "repeat `reduction({}: {name})` on every parallel loop that the reduction spans (2.9.11)",
                op.symbol()
            )
        }
        Mode::BorrowMut if form == Some(declared::Form::Scalar) => {
            format!("add a reduction such as `reduction(+: {name})`, or `private({name})` for a temporary")
        }
        Mode::BorrowMut if found.subscripts.is_empty() => {
            let message = format!(
                "every iteration of this parallel loop borrows all of `{name}` mutably, which is a race (2.9.6)\n\
                 help: use the iteration's own element, as in `{name}[i] = x`, of a vector that is long enough; for \
                 scratch space, add `private({name})`; if iterations never use the same element, say so with \
                 `unsafe(independent)`"
            );
            return (id, message);
        }
        Mode::Update(Some(op)) => {
            format!("add `reduction({}: {name})` to the loop's directive, or use `#[acc::atomic]`", op.symbol())
        }
        _ => format!(
            "index it with the loop's counter; for scratch space, add `private({name})` or declare it in the loop"
        ),
    };
    (
        id,
        format!("`{place}` is written by every iteration of this parallel loop, which is a race (2.9.6)\nhelp: {help}"),
    )
}

fn carried(body: &Body, write: UseId, other: UseId) -> (UseId, String) {
    let (written, used) = (text(&body.uses[write].tokens), text(&body.uses[other].tokens));
    let message = format!(
        "`{used}` depends on what another iteration writes to `{written}`, which is a race (2.9.6)\n\
         help: write the results to a second array, or run the loop in order with `#[acc::serial]` or `seq`"
    );
    (other, message)
}

/// What an error says of a loop that was only tried as a parallel one.
fn as_reason(message: &str) -> String {
    let ends = [", which is a race", "\n"].map(|end| message.find(end));
    message[..ends.into_iter().flatten().min().unwrap_or(message.len())].replace(" of this parallel loop", "")
}
