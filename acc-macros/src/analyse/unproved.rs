//! Chooses how to share an array for which no proof was found: the launch will look into it.

use syn::Block;

use super::claims::Reader;
use super::flow::Flow;
use super::inspection;
use super::{Access, Blame, Facts, Group, Plan};
use crate::ir::body::{Body, Mode, Subscript, Use};
use crate::lower::Extracted;
use crate::resolve::declared::Form;
use crate::resolve::sym::Sym;
use crate::syntax::text;

/// The most subscripts that a claim can have.
const SUBSCRIPTS: usize = 3;

/// The spelling of a use's first `depth` indices.
fn index(found: &Use, depth: usize) -> String {
    let Ok(place) = syn::parse2::<syn::Expr>(found.tokens.clone()) else { return String::new() };
    text(crate::resolve::place::prefix(&mut { place }, found.steps + depth.min(found.subscripts.len())))
}

/// Whether a use is taken to write. A method that may is, if its call is a statement or its element is written anyway.
pub fn writes(body: &Body, group: &Group, found: &Use) -> bool {
    let is_foreign = |own: &Vec<syn::Member>| found.field.as_ref().is_none_or(|field| !own.contains(field));
    let is_same = |(_, other): (_, &Use)| other.mode.writes() && index(other, group.depth) == index(found, group.depth);
    !group.own_fields.as_ref().is_some_and(is_foreign)
        && (group.is_proved
            || found.mode.writes()
            || (body.may_write(found) && (found.is_statement || group.elements(body).any(is_same))))
}

/// Settles how an unproved group is accessed, if all its uses have an index.
pub fn choose(body: &Body, group: &mut Group) {
    let uses: Vec<&Use> = group.elements(body).map(|(_, found)| found).collect();
    let changes = |found: &Use| found.mode.writes() || (found.is_statement && body.may_write(found));
    let elements = |found: &&Use| {
        let count =
            found.subscripts.iter().take_while(|it| matches!(it, Subscript::Element(_) | Subscript::OtherElement));
        if found.axes.is_some() { 1 } else { (count.count() + 1).min(found.subscripts.len()) }
    };
    // One element of the first index is enough to own, if all use the same and it moves with all loops.
    let moves = |found: &Use| match &found.subscripts[0] {
        Subscript::Element(first) if !first.any(|node| matches!(node, Sym::Local { .. })) => {
            found.loops.iter().all(|&id| !body.is_parallel(id) || first.mentions(id))
        }
        _ => true,
    };
    let stays = |found: &Use| {
        let varies =
            |node: &Sym| matches!(node, Sym::Local { .. }) || matches!(*node, Sym::Counter(id) if body.is_parallel(id));
        found.subscripts[1..].iter().all(|it| is_range(it) || matches!(it, Subscript::Element(it) if !it.any(varies)))
    };
    let is_one = uses.iter().all(|found| index(found, 1) == index(uses[0], 1) && moves(found) && stays(found));
    let (count, only_stores) = (uses[0].subscripts.len(), uses.iter().all(|found| found.mode == Mode::Assign));
    let is_copied = uses.iter().all(|found| found.subscripts.len() == count && found.field.is_none() && !lends(found))
        && (count == 1 || (count <= SUBSCRIPTS && uses[0].axes.is_none() && (only_stores || !is_one)));
    let depth = if is_copied {
        count
    } else if is_one {
        1
    } else {
        uses.iter().map(elements).min().unwrap_or(1).min(SUBSCRIPTS)
    };
    let written: Option<Vec<syn::Member>> = uses.iter().filter(|it| changes(it)).map(|it| it.field.clone()).collect();
    let is_regular = uses.iter().all(|it| it.subscripts.len() == depth && !is_range(&it.subscripts[depth - 1]));
    let is_other = |own: &Vec<_>| uses.iter().any(|it| it.field.as_ref().is_some_and(|field| !own.contains(field)));
    let own_fields = written.filter(|own| is_regular && !is_one && is_other(own));
    let access = if is_copied { Access::Loaded } else { Access::Disjoint };
    (group.access, group.depth, group.own_fields) = (access, depth, own_fields);
}

fn is_range(subscript: &Subscript) -> bool {
    matches!(subscript, Subscript::Range(..) | Subscript::OtherRange)
}

/// Whether a use needs a reference to the elements themselves.
fn lends(found: &Use) -> bool {
    matches!(found.mode, Mode::BorrowMut | Mode::Source { .. })
        || (found.mode == Mode::Maybe && found.is_statement)
        || found.subscripts.iter().any(is_range)
}

/// Gives an inspector to the groups that may need one and can have one, and says where formulas are no use.
pub fn inspect(block: &Block, body: &Body, extracted: &Extracted, mut plan: Plan) -> Result<Plan, Blame> {
    let flow = Flow::of(block, body, extracted, &plan.written);
    for group in plan.groups.iter_mut().filter(|group| group.is_claimed()) {
        let (variable, uses): (_, Vec<_>) = (&body.variables[group.variable], group.elements(body).collect());
        let writes: Vec<bool> = uses.iter().map(|(_, found)| writes(body, group, found)).collect();
        let is_array =
            variable.steps.is_empty() && matches!(variable.binding.declared.form, Some(Form::Array | Form::Vector));
        let changes = uses.iter().any(|(_, it)| it.mode.writes() || (it.is_statement && body.may_write(it)));
        let is_wanted = group.scope.is_none() && group.gangs_agree && changes && !(group.is_proved && is_array);
        let contested = uses.iter().zip(&writes).filter(|((_, found), writes)| {
            **writes
                || group.own_fields.as_ref().is_none_or(|own| found.field.as_ref().is_none_or(|it| own.contains(it)))
        });
        let contested: Vec<_> = contested.map(|((id, _), _)| *id).collect();
        let is_one = contested
            .iter()
            .all(|&id| index(&body.uses[id], group.depth) == index(&body.uses[contested[0]], group.depth));
        let inspection = is_wanted.then(|| inspection::plan(block, &flow, &contested, group.depth, !is_one)).flatten();

        let reader = Reader { facts: Facts { body, written: &plan.written }, scope: group.scope };
        let is_from_data = contested.iter().any(|&id| flow.index(id, group.depth).reads_elements(body));
        let is_promising = |&(_, found): &(_, &Use)| {
            let skips =
                |&id: &usize| body.loops[id].counter.as_ref().is_some_and(|it| it.step != Some(Sym::Literal(1)));
            let is_coloured = !is_one && (found.guard.arbitrary || found.loops.iter().skip(1).any(skips));
            let is_understood = found
                .first_index()
                .is_some_and(|all| !all.iter().any(|it| it.any(|node| matches!(node, Sym::Local { .. }))));
            match reader.subscripts(found, group.depth, false) {
                Some(all) => all.iter().all(|it| it.is_exact) && !is_coloured,
                None => inspection.is_some() && !is_from_data && !is_understood,
            }
        };
        let is_hopeless = !group.is_proved && (!group.gangs_agree || !uses.iter().all(is_promising));
        // Numbers in rows are reached by atomic accesses too, where an owner would be costly or cannot be found.
        let has_rows = uses.iter().any(|(_, it)| it.subscripts.len() > 1 || !it.inner.is_empty());
        let is_unaided = is_from_data || inspection.is_none();
        // The field may be a vector, whose struct cannot be lent.
        let is_deep = !group.is_proved
            && uses.iter().any(|(_, it)| it.mode.writes() && it.field.is_some() && !it.inner.is_empty());
        let relaxes = ((is_hopeless && is_unaided && has_rows) || is_deep)
            && group.blame.is_none()
            && !uses.iter().any(|(_, found)| lends(found));
        for ((id, _), writes) in uses.iter().zip(writes) {
            plan.treatments[*id].writes = writes;
        }
        if let Some(blame) = group.blame.clone().filter(|_| is_unaided || is_deep) {
            return Err(blame);
        }
        // A macro may have given a term of the kernel's own another value than the claims have.
        let is_misread = |(_, found): &(_, &Use)| {
            let bounds = found.loops.iter().filter_map(|&id| body.loops[id].counter.as_ref()?.bounds.as_ref());
            let mut terms =
                bounds.flat_map(|(start, end, _)| [start, end]).chain(found.first_index().into_iter().flatten());
            found.is_doubtful && terms.any(|term| term.any(|node| matches!(node, Sym::Local { .. })))
        };
        plan.lone.extend(group.scope.filter(|_| group.is_proved && uses.iter().any(is_misread)));
        drop(uses);
        if relaxes {
            (group.access, group.own_fields) = (Access::Relaxed, None);
        } else {
            group.is_loose = is_hopeless && group.access == Access::Loaded;
            group.inspection = inspection;
        }
    }
    Ok(plan)
}
