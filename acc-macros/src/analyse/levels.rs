//! Gives each loop its levels of parallelism (2.9.2 to 2.9.7).

use crate::ir::body::{Body, LoopId, Mode, Role, Schedule, VECTOR, WORKER};
use crate::resolve::scope::Origin;
use crate::syntax::{Directive, Errors, Kind, Name};

/// The levels from the lowest: 1 is vector, 2 worker, and 3 to 5 the dimensions of gangs. `seq` is 0.
pub type Rank = usize;
const GANG: Rank = 3;

/// The ranks that a directive names, lowest first.
pub fn named(directive: &Directive) -> Vec<(Rank, Name)> {
    let gang = directive.has(Name::Gang).then(|| GANG - 1 + directive.gang().and_then(|gang| gang.dim).unwrap_or(1));
    let below = [(1, Name::Vector), (2, Name::Worker)].into_iter().filter(|(_, name)| directive.has(*name));
    below.chain(gang.map(|rank| (rank, Name::Gang))).collect()
}

pub fn spelling(rank: Rank) -> String {
    match rank {
        0..=GANG => ["seq", "vector", "worker", "gang"][rank].into(),
        _ => format!("gang(dim: {})", rank + 1 - GANG),
    }
}

/// The highest rank that the loops of a body may have.
fn ceiling(body: &Body) -> Rank {
    if body.is_routine() { named(&body.directive).last().map_or(0, |(rank, _)| *rank) } else { GANG + 2 }
}

pub fn check_nesting(body: &Body, errors: &mut Errors) {
    for (id, directive) in body.heads() {
        let Some(&(rank, name)) = named(directive).last() else { continue };
        let clause = directive.find(name).expect("the level is named");
        let outer = body.around(id).filter_map(|outer| body.loops[outer].directive.as_ref());
        let lowest = outer.filter_map(|outer| named(outer).first().map(|(rank, _)| *rank)).min();
        let inner = spelling(rank);
        if let Some(outer) = lowest.filter(|&lowest| lowest <= rank).map(spelling) {
            let message = format!("a `{inner}` loop cannot be inside a `{outer}` loop (2.9)");
            errors.error(clause, format!("{message}\nhelp: from the outside in, the levels are gang, worker, vector"));
        } else if rank > ceiling(body) && !body.directive.is_broken {
            let message = format!("a `{inner}` loop cannot be in a `{}` routine (2.15.1)", spelling(ceiling(body)));
            errors.error(clause, format!("{message}\nhelp: write `#[acc::routine({inner})]`"));
        }
    }
}

/// Whether the analysis, and not the user, answers for the independence of the loop's iterations.
pub fn is_automatic(body: &Body, id: LoopId) -> bool {
    let promised = body.has_clause(id, Name::Independent) || body.has_clause(id, Name::UnsafeIndependent);
    body.has_clause(id, Name::Auto) || (body.directive.kind == Kind::Kernels && !promised)
}

fn may_be_parallel(body: &Body, id: LoopId, directive: &Directive) -> bool {
    body.directive.kind != Kind::Serial
        && !directive.has(Name::Seq)
        && body.loops[id].schedule.sequential_because.is_none()
        && body.nest(id).all(|part| body.loops[part].source.is_some())
}

pub fn assign(body: &mut Body) {
    let heads: Vec<(LoopId, Directive)> = body.heads().map(|(id, directive)| (id, directive.clone())).collect();
    for (id, directive) in &heads {
        let because = body.loops[*id].schedule.sequential_because.clone();
        let schedule = may_be_parallel(body, *id, directive).then(|| choose(body, *id, directive));
        body.loops[*id].schedule = Schedule { sequential_because: because, ..schedule.unwrap_or_default() };
    }
}

/// The loops around `id` already have their schedules.
fn choose(body: &Body, id: LoopId, directive: &Directive) -> Schedule {
    let lowest = |schedule: &Schedule| match schedule {
        Schedule { levels, .. } if levels & VECTOR != 0 => Some(1),
        Schedule { levels, .. } if levels & WORKER != 0 => Some(2),
        Schedule { gang, .. } => gang.map(|dim| GANG + dim),
    };
    let outer = body.around(id).filter_map(|outer| lowest(body.schedule(outer))).min();
    let top = outer.map_or(ceiling(body), |outer| outer - 1);
    let inner = || {
        let directives = body.inside(id).filter_map(|inner| Some((inner, body.loops[inner].directive.as_ref()?)));
        directives.filter(|(inner, directive)| may_be_parallel(body, *inner, directive))
    };
    let calls_gang_routine = body.uses.iter().any(|found| found.mode == Mode::Share && found.loops.contains(&id));
    let taken = inner().flat_map(|(_, directive)| named(directive)).map(|(rank, _)| rank);
    let floor = taken.chain(calls_gang_routine.then_some(GANG)).max().unwrap_or(0);
    let free = |rank: Rank| floor < rank && rank <= top;

    let mut ranks: Vec<Rank> = named(directive).into_iter().map(|(rank, _)| rank).filter(|&rank| rank <= top).collect();
    let explicit = !ranks.is_empty();
    let strict = ranks.first().is_some_and(|&rank| rank < GANG);
    // A `kernels` construct has as many gangs as its outermost loop asks for, since they cannot wait for each other.
    let gangs_allowed = body.directive.kind != Kind::Kernels || body.loops[id].on_host;
    ranks.retain(|&rank| rank < GANG || gangs_allowed);
    if gangs_allowed && free(GANG) && ranks.iter().all(|&rank| rank < GANG) {
        ranks.push(GANG);
    }
    let below = ranks.iter().copied().min().unwrap_or(GANG);
    if inner().next().is_some() {
        ranks.extend((ranks.is_empty() && free(2)).then_some(2));
    } else if ranks.is_empty() || !((explicit && body.loops[id].has_calls) || writes_private_data(body, id)) {
        // Nothing inside can use the remaining threads. A routine that the body calls might, if levels were named.
        ranks.extend([1, 2].into_iter().filter(|&rank| rank < below && free(rank)));
    }
    Schedule {
        gang: ranks.iter().find(|&&rank| rank >= GANG).map(|rank| rank - GANG),
        levels: [(1, VECTOR), (2, WORKER)].iter().filter(|(rank, _)| ranks.contains(rank)).map(|(_, bit)| bit).sum(),
        strict,
        sequential_because: None,
    }
}

/// Whether the loop changes what belongs to its gang or worker, which further threads would have to share.
fn writes_private_data(body: &Body, id: LoopId) -> bool {
    let depth = body.around(id).count();
    body.uses.iter().filter(|found| found.loops.contains(&id) && body.may_write(found)).any(|found| {
        let variable = &body.variables[found.variable];
        let rebinds = |at: &LoopId| body.loops[*at].rebinds(found.variable);
        let private = match (&variable.role, variable.binding.origin) {
            (Role::Local, Origin::Inside(declared)) => declared <= depth,
            (Role::GangPrivate(_), _) => true,
            (Role::Total(..), _) => false,
            _ => found.loops[..depth].iter().any(rebinds),
        };
        private && !found.loops[depth..].iter().any(rebinds)
    })
}
