//! The rules of 2.10 on the uses of what a `cache` directive names.

use super::{Polynomial, overlaps};
use crate::ir::body::{Body, Cache, Cached, Subscript, Use};
use crate::resolve::sym::{Op, Sym};
use crate::syntax::{Errors, text};

pub fn check(body: &Body, errors: &mut Errors) {
    for (id, found) in body.uses.iter().enumerate() {
        let variable = &body.variables[found.variable];
        let names_it = |(cache, range): &(&Cache, &Cached)| {
            let binding = cache.scope.find(range.var.root());
            binding.is_some_and(|binding| binding.id == variable.binding.id) && overlaps(&range.var, variable)
        };
        let in_force = body.caches.iter().filter(|cache| cache.uses.contains(&id));
        let all = in_force.flat_map(|cache| cache.ranges.iter().map(move |range| (cache, range)));
        let ranges: Vec<_> = all.filter(names_it).collect();
        let Some(&(innermost, last)) = ranges.last() else { continue };
        let place = text(&found.tokens);
        if found.mode.writes() && ranges.iter().any(|(_, range)| range.is_readonly) {
            let message = format!(
                "`{place}` is written here, but its `cache` directive says `readonly` (2.10)\nhelp: drop `readonly:`"
            );
            errors.error(&found.tokens, message);
        } else if [End::First, End::Last]
            .into_iter()
            .any(|end| ranges.iter().all(|(_, range)| misses(body, found, innermost, range, end)))
        {
            let message = format!(
                "`{place}` reaches outside `{}`, which the `cache` directive names (2.10)\n\
                 help: widen the range to all the elements that the iteration uses; its end is not included",
                last.var
            );
            errors.error(&found.tokens, message);
        }
    }
}

/// An iteration of the loops between a directive and a use.
#[derive(Clone, Copy)]
enum End {
    First,
    Last,
}

/// Whether the use is certain to run for an element outside the range.
fn misses(body: &Body, found: &Use, cache: &Cache, range: &Cached, end: End) -> bool {
    let is_outside = |(subscript, (start, stop)): (&Subscript, &(Sym, Sym))| {
        let Subscript::Element(index) = subscript else { return None };
        let index = at_end(body, found, cache, index, end)?;
        Some(distance(&index, start).is_some_and(|it| it < 0) || distance(&index, stop).is_some_and(|it| it >= 0))
    };
    let mut pairs = body.subscripts(found).iter().zip(range.bounds.iter().flatten());
    !found.guard.any && pairs.any(|pair| is_outside(pair) == Some(true))
}

/// The index in that iteration, if there is sure to be one.
fn at_end(body: &Body, found: &Use, cache: &Cache, index: &Sym, end: End) -> Option<Sym> {
    found.loops[cache.loops.len()..].iter().rev().try_fold(index.clone(), |index, &id| {
        let counter = body.loops[id].counter.as_ref().filter(|counter| counter.step == Some(Sym::Literal(1)))?;
        let (first, stop, inclusive) = counter.bounds.as_ref().filter(|_| counter.fields.is_empty())?;
        let last = Sym::binary(Op::Sub, stop.clone(), Sym::Literal(i64::from(!inclusive)));
        let is_left = body.jumps.iter().any(|jump| jump.leaves.contains(&id));
        let value = if let End::First = end { first } else { &last };
        let replace = |node: &Sym| (*node == Sym::Counter(id)).then(|| value.clone());
        (distance(&last, first)? >= 0 && !is_left).then(|| index.map(&replace))?.if_small()
    })
}

fn distance(to: &Sym, from: &Sym) -> Option<i64> {
    Polynomial::of(to)?.minus(&Polynomial::of(from)?)?.literal()
}
