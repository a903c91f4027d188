//! Whether different iterations of one loop reach different elements.
//!
//! An index is read as a number in a mixed radix: the loop's counter is one digit, the counters of inner loops are
//! others. Which digit is the coarser depends on values such as `n` in `a[i * n + j]`, which the launch checks. So a
//! verdict only chooses how the body is compiled, and words errors.

use super::Facts;
use crate::ir::body::{Body, LoopId, Subscript, Use, UseId};
use crate::ir::polynomial::{Monomial, Polynomial};
use crate::resolve::sym::{Op, Sym};

pub enum Verdict {
    Disjoint(Condition),
    /// Every iteration writes the same elements.
    Same(UseId),
    /// The second use reaches what the first writes in another iteration.
    Carried(UseId, UseId),
    Unknown,
}

/// What remains to be checked when the values are known.
pub struct Condition {
    pub of: LoopId,
    /// The subscript that tells iterations apart.
    pub position: usize,
    /// The launch has all the values.
    pub at_launch: bool,
}

/// One index, as `own * counter + Σ factor * digit + rest`.
#[derive(Default)]
struct Digits {
    own: Polynomial,
    inner: Vec<(Polynomial, Polynomial)>,
    rest: Polynomial,
}

/// Offsets of more iterations than this may well lie beyond the loop's end, as in `a[i + 500]`.
const NEIGHBOURS: i64 = 4;

pub struct Prover<'a> {
    pub facts: Facts<'a>,
    /// The loop, or the first of several gang loops that divide their iterations alike.
    pub of: LoopId,
    /// Whether different gangs run the iterations. They do not keep in step through the loops around this one.
    pub gangs: bool,
}

impl Prover<'_> {
    fn body(&self) -> &Body {
        self.facts.body
    }

    pub fn prove(&self, uses: &[UseId]) -> Verdict {
        let body = self.body();
        // Positions mean the same in all uses only if their first indices have equally many parts.
        let rank = uses.first().map_or(1, |&id| body.uses[id].rank());
        let depth = |found: &Use| {
            if body.subscripts(found).is_empty() || found.rank() != rank { 0 } else { found.along_axes().len() }
        };
        let depth = uses.iter().map(|&id| depth(&body.uses[id])).min().unwrap_or(0);
        let mut verdict = Verdict::Unknown;
        for position in 0..depth {
            match self.position(uses, position) {
                Some(Verdict::Disjoint(condition)) => {
                    return Verdict::Disjoint(Condition { position: position.saturating_sub(rank - 1), ..condition });
                }
                Some(found) => verdict = found,
                None => {}
            }
            // What follows a range indexes the same array again.
            let is_range = |&id: &UseId| {
                matches!(body.uses[id].along_axes()[position], Subscript::Range(..) | Subscript::OtherRange)
            };
            if uses.iter().any(is_range) {
                break;
            }
        }
        uses.iter().copied().find(|&id| self.is_same_in_all(&body.uses[id])).map_or(verdict, Verdict::Same)
    }

    /// Whether a write reaches the same elements in every iteration.
    fn is_same_in_all(&self, found: &Use) -> bool {
        let fixed = |sym: &Sym| {
            let sym = self.canonical(sym);
            !self.depends_on_counter(&sym) && !sym.any(|node| self.is_inner_local(node)) && self.facts.is_stable(&sym)
        };
        let fixed = self.body().subscripts(found).is_empty()
            || found.along_axes().into_iter().all(|subscript| match subscript {
                Subscript::Element(index) => fixed(index),
                Subscript::Range(start, end) => fixed(start) && fixed(end),
                Subscript::OtherElement | Subscript::OtherRange => false,
            });
        fixed && found.always_collides()
    }

    /// Whether `sym` has the counter in it, or that of an inner loop whose bounds may.
    fn depends_on_counter(&self, sym: &Sym) -> bool {
        sym.any(|node| match *node {
            Sym::Counter(id) if id == self.of => true,
            Sym::Counter(id) if self.ranges(id) => match self.bounds(id) {
                Some((start, end)) => [start, end]
                    .iter()
                    .any(|bound| self.depends_on_counter(bound) || bound.any(|node| self.is_inner_local(node))),
                None => true,
            },
            _ => false,
        })
    }

    fn bounds(&self, id: LoopId) -> Option<(Sym, Sym)> {
        let (start, end, inclusive) = self.body().loops[id].counter.as_ref()?.bounds.as_ref()?;
        let end = if *inclusive { Sym::binary(Op::Add, end.clone(), Sym::Literal(1)) } else { end.clone() };
        Some((self.canonical(start), self.canonical(&end)))
    }

    fn canonical(&self, sym: &Sym) -> Sym {
        sym.map(&|node| match *node {
            Sym::Counter(id) if self.gangs => Some(Sym::Counter(self.body().first_alike(id))),
            _ => None,
        })
    }

    /// Whether a counter may differ between the two iterations that are compared.
    fn ranges(&self, id: LoopId) -> bool {
        let outer = self.body().around(self.of).any(|outer| outer == id);
        id != self.of && !(outer && (!self.gangs || self.body().schedule(id).gang.is_some()))
    }

    fn is_inner_local(&self, node: &Sym) -> bool {
        matches!(node, Sym::Local { depth, .. } if self.gangs || *depth > self.body().around(self.of).count())
    }

    fn shifted(&self, start: &Sym, end: &Sym) -> Option<Sym> {
        Polynomial::shifted(start, end, &|extent| !extent.mentions(self.of))
    }

    /// The index of a use, and the expressions whose arithmetic the proof trusts.
    fn index(&self, subscript: &Subscript, known: &mut Vec<Sym>) -> Option<Sym> {
        let index = match subscript {
            Subscript::Element(index) => self.canonical(index),
            Subscript::Range(start, end) => {
                known.push(end.clone());
                self.shifted(&self.canonical(start), &self.canonical(end))?
            }
            Subscript::OtherElement | Subscript::OtherRange => return None,
        };
        known.push(index.clone());
        if index.mentions(self.of) {
            return Some(index);
        }
        // A blocked loop, `for j in i * size..(i + 1) * size`, is the digit `i` and one below `size`.
        Some(index.map(&|node| match *node {
            Sym::Counter(id) if self.ranges(id) => {
                let (start, end) = self.bounds(id).filter(|(start, _)| start.mentions(self.of))?;
                self.shifted(&start, &end)
            }
            _ => None,
        }))
    }

    fn digits(&self, index: &Sym) -> Option<Digits> {
        if !self.facts.is_stable(index) || index.any(|node| self.is_inner_local(node)) {
            return None;
        }
        let varies = |factor: &Sym| {
            factor.any(|node| {
                matches!(node, Sym::Below(_)) || matches!(*node, Sym::Counter(id) if id == self.of || self.ranges(id))
            })
        };
        let mut digits = Digits::default();
        let mut by_digit: Vec<(Sym, Polynomial)> = Vec::new();
        for (coefficient, monomial) in Polynomial::of(index)?.0 {
            let (varying, fixed): (Vec<Sym>, Vec<Sym>) = monomial.0.into_iter().partition(varies);
            let factor = Polynomial::term(coefficient, Monomial(fixed));
            match &varying[..] {
                [] => digits.rest = digits.rest.plus(&factor)?,
                [digit] if *digit == Sym::Counter(self.of) => digits.own = digits.own.plus(&factor)?,
                [digit] if !digit.mentions(self.of) => match by_digit.iter_mut().find(|(known, _)| known == digit) {
                    Some((_, sum)) => *sum = sum.plus(&factor)?,
                    None => by_digit.push((digit.clone(), factor)),
                },
                _ => return None,
            }
        }
        for (digit, factor) in by_digit {
            // `n - 1 - j` is the same digit as `j`.
            let sign = Polynomial::term(factor.leading()?.0.signum(), Monomial::default());
            digits.add(factor.times(&sign)?, &Polynomial::of(&digit)?.times(&sign)?)?;
        }
        Some(digits)
    }

    fn position(&self, uses: &[UseId], position: usize) -> Option<Verdict> {
        let body = self.body();
        let mut known: Vec<Sym> = body.loops[self.of].terms.iter().filter(|_| self.gangs).cloned().collect();
        let indices: Vec<Sym> = uses
            .iter()
            .map(|&id| self.index(body.uses[id].along_axes()[position], &mut known))
            .collect::<Option<_>>()?;
        let mut all: Vec<Digits> = indices.iter().map(|index| self.digits(index)).collect::<Option<_>>()?;
        let own = all[0].own.clone();
        if own.0.is_empty() || all.iter().any(|digits| digits.own != own) {
            return None;
        }
        let step = body.loops[self.of].counter.as_ref()?.step.as_ref().and_then(|step| Polynomial::of(step)?.literal());
        let stride = own.times(&Polynomial::term(step.unwrap_or(1), Monomial::default()))?;

        // The offsets between the uses are spread over the digits, coarsest first.
        let mut factors = vec![stride.clone()];
        for (factor, _) in all.iter().flat_map(|digits| &digits.inner) {
            if !factors[1..].contains(factor) {
                factors.push(factor.clone());
            }
        }
        // Uses that lie a distance such as `n` apart differ in a digit of their own.
        for digits in &all {
            let mut offset = digits.rest.minus(&all[0].rest)?;
            for factor in factors.iter().filter(|factor| factor.literal().is_none()) {
                offset = offset.divide(factor, false)?.1;
            }
            offset.0.retain(|(_, monomial)| !monomial.0.is_empty());
            factors.extend((!offset.0.is_empty()).then_some(offset));
        }
        let mut order: Vec<usize> =
            (0..factors.len()).filter(|&index| index > 0 || step.is_some() || own.literal().is_none()).collect();
        order.sort_by_key(|&index| {
            factors[index]
                .leading()
                .map(|(scale, monomial)| std::cmp::Reverse((monomial.0.len(), scale.unsigned_abs())))
        });
        let (base, unit) = (all[0].rest.clone(), Polynomial::term(1, Monomial::default()));
        let mut shifts = Vec::new();
        for digits in &mut all {
            let (mut rest, mut shift) = (digits.rest.minus(&base)?, Polynomial::default());
            for &index in order.iter().filter(|&&index| index == 0 || factors[index] != unit) {
                let (quotient, remainder) = rest.divide(&factors[index], index > 0)?;
                rest = remainder;
                if index == 0 { shift = quotient } else { digits.add(factors[index].clone(), &quotient)? }
            }
            digits.add(unit.clone(), &rest)?;
            shifts.push(shift.literal()?);
        }
        if shifts.iter().any(|&shift| shift != 0) {
            return self.carried(uses, position, &shifts, &all).filter(|_| step.is_some());
        }
        // Offsets that reach the next iteration's first element are no digit of their own.
        let offset = |digits: &Digits| match &digits.inner[..] {
            [] => Some(0),
            [(factor, value)] if *factor == unit => value.literal(),
            _ => None,
        };
        let offsets: Option<Vec<i64>> = all.iter().map(offset).collect();
        if let (Some(all), Some(stride), Some(_)) = (offsets, stride.literal(), step)
            && all.iter().any(|a| all.iter().any(|b| a.abs_diff(*b) >= stride.unsigned_abs()))
        {
            return None;
        }
        let is_fixed = |factor: &Polynomial| !factor.sym().any(|node| matches!(node, Sym::Counter(_)));
        let counts = |sym: &Sym| sym.map(&|node| (*node == Sym::Counter(self.of)).then_some(Sym::Literal(0)));
        let is_plain = matches!(own.literal(), Some(1 | -1)) && all.iter().all(|digits| digits.inner.is_empty());
        let at_launch = !body.is_routine()
            && known.iter().all(|sym| self.facts.is_measurable(&if is_plain { counts(sym) } else { sym.clone() }))
            && factors.iter().all(is_fixed);
        let at_entry = !self.gangs && !body.has_unknown_macro && known.iter().all(|sym| self.is_known_at_entry(sym));
        (at_launch || at_entry).then_some(Verdict::Disjoint(Condition { of: self.of, position, at_launch }))
    }

    fn is_dense(&self, id: LoopId) -> bool {
        self.body().loops[id].counter.as_ref().is_some_and(|counter| counter.step == Some(Sym::Literal(1)))
    }

    fn is_known_at_entry(&self, sym: &Sym) -> bool {
        let unknown = |node: &Sym| match *node {
            Sym::Counter(id) if self.body().loops[id].head == self.body().loops[self.of].head => false,
            Sym::Counter(id) if self.ranges(id) => !self
                .bounds(id)
                .is_some_and(|(start, end)| self.is_known_at_entry(&start) && self.is_known_at_entry(&end)),
            _ => self.is_inner_local(node),
        };
        self.facts.is_stable(sym) && !sym.any(unknown)
    }

    /// The conflict between uses that lie `shifts` iterations apart, if it is certain.
    fn carried(&self, uses: &[UseId], position: usize, shifts: &[i64], all: &[Digits]) -> Option<Verdict> {
        let body = self.body();
        let regular = |found: &Use| {
            !found.guard.arbitrary
                && !found.guard.equality
                && found.loops.iter().all(|&id| !self.ranges(id) || self.is_dense(id))
        };
        let others = |found: &Use| {
            let all = found.along_axes();
            format!("{:?}", (&all[..position], &all[position + 1..]))
        };
        // Then the subscripts that are spelt alike differ between the two iterations, as along a diagonal.
        let moves_elsewhere = |found: &Use| {
            found.along_axes().into_iter().enumerate().any(|(at, subscript)| match subscript {
                Subscript::Element(index) | Subscript::Range(index, _) => {
                    at != position
                        && (self.canonical(index).mentions(self.of) || index.any(|it| self.is_inner_local(it)))
                }
                Subscript::OtherElement | Subscript::OtherRange => false,
            })
        };
        let trips = self.bounds(self.of).and_then(|(start, end)| Polynomial::of(&end)?.minus(&Polynomial::of(&start)?));
        let farthest =
            trips.and_then(|trips| trips.literal()).map_or(NEIGHBOURS, |trips| NEIGHBOURS.min(trips.saturating_sub(1)));
        let pairs = (0..uses.len()).flat_map(|a| (0..uses.len()).map(move |b| (a, b)));
        pairs.into_iter().find_map(|(a, b)| {
            let (write, other) = (&body.uses[uses[a]], &body.uses[uses[b]]);
            let near = (1..=farthest).contains(&shifts[a].saturating_sub(shifts[b]).saturating_abs());
            let aligned = all[a].inner.iter().all(|digit| all[b].inner.contains(digit))
                && all[a].inner.len() == all[b].inner.len();
            let certain = near && aligned && regular(write) && regular(other) && others(write) == others(other);
            let certain = certain && !moves_elsewhere(write);
            (write.mode.writes() && certain).then_some(Verdict::Carried(uses[a], uses[b]))
        })
    }
}

impl Digits {
    fn add(&mut self, factor: Polynomial, value: &Polynomial) -> Option<()> {
        match self.inner.iter_mut().find(|(known, _)| *known == factor) {
            Some((_, sum)) => *sum = sum.plus(value)?,
            None if value.0.is_empty() => {}
            None => self.inner.push((factor, value.clone())),
        }
        Some(())
    }
}
