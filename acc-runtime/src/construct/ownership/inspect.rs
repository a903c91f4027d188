//! Runs an inspector over the arrays for which the formulas of the guess do not suffice.
//!
//! A few iterations suggest formulas, and one pass that LLVM mostly deletes confirms them. Only indices that follow none
//! cost a visit to every use.

use super::Remark;
use super::cache::{self, Outcome};
use super::learn::Learner;
use super::probe::{Kind, Probe, Sighting, Usages};
use super::quiet::attempt;
use super::tables::{Hulls, Owners};
use crate::construct::region::Region;
use crate::data::recording::Uses;
use acc_kernels::claim::{Basis, Fit, Ledger, Style};
use std::ops::Range;
use std::sync::Arc;

/// How many iterations of each loop suggest the formulas.
const SAMPLE: usize = 3;
const SHORT: usize = 1 << 10;
const MIX: u64 = 0x9e37_79b9_7f4a_7c15;
/// For arrays of numbers: the largest loop whose uses are visited, and how many are visited to no avail for one loop.
const MOST_ITERATIONS: usize = 1 << 24;
const MOST_IN_VAIN: usize = 1 << 20;

/// The outcome for each array that was inspected.
pub struct Findings(pub(super) Vec<(usize, Outcome)>);

impl Findings {
    pub const NONE: Self = Self(Vec::new());
}

/// A formula for each access that has one.
type Fits = [Option<Fit>];

/// The two forms in which an inspector is compiled.
struct Inspector<'a> {
    /// Tells this instance of a generic function from others.
    address: usize,
    compare: &'a dyn Fn(&[usize], &Fits) -> Option<()>,
    report: &'a dyn Fn(&mut Probe<'_>) -> Option<()>,
}

/// Gives the closure its signature.
#[inline(always)]
pub fn inspector<F: Fn(&mut Probe<'_>) -> Option<()>>(inspector: F) -> F {
    inspector
}

/// `reads` notes what the inspector reads, and what the body reads of a target apart from its indices.
///
/// Unless `ALWAYS`, the inspector is only there in case a target is a type of the user's, and is otherwise not compiled.
#[inline(always)]
pub fn inspect<const ALWAYS: bool, T: Usages, F: Fn(&mut Probe<'_>) -> Option<()>>(
    ledger: Ledger<'_>,
    (region, remarks): (&Region, &[Remark]),
    usages: T,
    reads: impl Fn(&mut Uses),
    inspector: F,
) -> Findings {
    #[inline(never)]
    fn report<F: Fn(&mut Probe<'_>) -> Option<()>>(inspector: &F, probe: &mut Probe<'_>) -> Option<()> {
        inspector(probe)
    }
    if const { ALWAYS || T::ANY_BEHIND } {
        let inspector = Inspector {
            address: (report::<F> as *const ()).addr(),
            compare: &|arrays, fits| inspector(&mut Probe::comparing(arrays, fits)),
            report: &|probe| report(&inspector, probe),
        };
        let survey = |kinds: &mut Vec<Kind>, uses: &mut Uses| {
            usages.survey(kinds, uses);
            reads(uses);
        };
        run(ledger, region, remarks, &survey, &inspector)
    } else {
        Findings::NONE
    }
}

/// One array that is being inspected.
struct Subject<'a> {
    array: usize,
    kind: Kind,
    remark: &'a Remark,
    /// Its elements are only loaded and stored.
    is_copied: bool,
    len: usize,
    pitches: [usize; 2],
    /// A hash of the uses in the sample.
    sample: u64,
}

impl Subject<'_> {
    fn can_relax(&self) -> bool {
        self.is_copied && self.kind.is_number
    }
}

struct Inspection<'a, 'l> {
    ledger: Ledger<'l>,
    inspector: &'a Inspector<'a>,
    subjects: Vec<Subject<'a>>,
    learners: Vec<Learner>,
    /// The address of the construct's site.
    site: usize,
    /// How many uses they have been shown.
    seen: usize,
}

fn run(
    mut ledger: Ledger<'_>,
    region: &Region,
    remarks: &[Remark],
    survey: &dyn Fn(&mut Vec<Kind>, &mut Uses),
    inspector: &Inspector<'_>,
) -> Findings {
    let (guess, mut kinds, mut subjects) = (ledger.guess(), Vec::new(), Vec::new());
    let (mut uses, mut findings) = (Uses::strict(), Vec::new());
    let site = std::ptr::from_ref(region.site()).addr();
    survey(&mut kinds, &mut uses);
    for kinds in kinds.chunk_by(|one, other| one.array == other.array) {
        let (kind @ Kind { array, .. }, is_mixed) =
            (kinds[0], kinds.iter().any(|it| it.is_number != kinds[0].is_number));
        let (remark, is_copied) = (&remarks[array], guess.arrays[array].style != Style::Lent);
        // An atomic access to a number would pass by the owner of what holds it.
        if kind.is_behind && (uses.reads_indexed() || (is_mixed && is_copied)) {
            return Findings(vec![(array, Outcome::Unchecked)]);
        }
        let subject = Subject { array, kind, remark, is_copied, len: 0, pitches: [1; 2], sample: 0 };
        let is_spent = || {
            remark.is_ragged && cache::spend(&[inspector.address, site, array].map(|it| it as u64), 0) > MOST_IN_VAIN
        };
        // `ACC_CHECK` finds the races among numbers for itself, and tells more of them.
        let is_needless = subject.can_relax() && (remark.is_from_data || is_spent() || region.is_examined());
        let may_abort = cfg!(not(panic = "unwind")) && !remark.is_certain;
        if !kind.is_behind && ledger.check(array, false) {
            continue;
        }
        if !is_needless && !may_abort {
            subjects.push(subject);
        } else if subject.can_relax() {
            findings.push((array, Outcome::Relaxed));
        }
    }
    if subjects.is_empty() {
        return Findings(findings);
    }
    let learners = vec![Learner::default(); guess.accesses.len()];
    let mut inspection = Inspection { ledger, inspector, subjects, learners, site, seen: 0 };
    findings.extend(inspection.all(uses.values()));
    for (array, outcome) in &findings {
        if let Outcome::Table(table) = outcome {
            // SAFETY: the findings keep the table, and `judge` asks for them to outlive the launch.
            unsafe { table.apply(region, &mut inspection.ledger, *array) };
        }
    }
    Findings(findings)
}

impl Inspection<'_, '_> {
    /// `key` has the values that the inspector reads, if they are all known.
    fn all(&mut self, key: Option<&[u64]>) -> Vec<(usize, Outcome)> {
        if self.learn(SAMPLE).is_none() {
            let nothing = |it: &Subject<'_>| if it.can_relax() { Outcome::Relaxed } else { Outcome::Nothing };
            return self.subjects.iter().map(|subject| (subject.array, nothing(subject))).collect();
        }
        let (mut is_confirmed, mut is_learnt, mut findings) = (None, None, Vec::new());
        let keys: Vec<Vec<u64>> = self.subjects.iter().map(|subject| self.key(subject, key)).collect();
        for (number, words) in keys.into_iter().enumerate() {
            // What an index reads unseen, such as a static, may have changed, so a short loop is inspected anew.
            let is_long = self.ledger.repeats(self.subjects[number].array) > SHORT;
            let outcome = is_long
                .then(|| cache::find(&words))
                .flatten()
                .filter(|kept| !matches!(kept, Outcome::Fits(fits) if !self.adopt(number, fits)));
            let outcome = outcome.unwrap_or_else(|| {
                let is_sure = *is_confirmed.get_or_insert_with(|| self.confirm());
                let site = &words[..3];
                if !is_sure && self.subjects[number].can_relax() && !self.is_worth_a_visit(number, site) {
                    return Outcome::Relaxed;
                }
                let is_sure = is_sure || *is_learnt.get_or_insert_with(|| self.learn(usize::MAX).is_some());
                let outcome = if is_sure { self.settle(number) } else { Outcome::Nothing };
                let subject = &self.subjects[number];
                let outcome = match outcome {
                    Outcome::Meet(_) if subject.remark.is_certain => outcome,
                    Outcome::Fits(_) if is_confirmed == Some(true) || key.is_some() => outcome,
                    // Atomic accesses cost less than a table, or than visiting every use before each launch.
                    _ if subject.can_relax() => Outcome::Relaxed,
                    Outcome::Meet(_) => Outcome::Nothing,
                    _ => outcome,
                };
                if matches!(outcome, Outcome::Relaxed) {
                    cache::spend(site, self.seen);
                }
                if is_long && (key.is_some() || matches!(outcome, Outcome::Relaxed)) {
                    cache::keep(words, &outcome);
                }
                outcome
            });
            findings.push((self.subjects[number].array, outcome));
        }
        findings
    }

    /// Numbers need no owner. Their uses are visited only to find iterations that meet, which has to stay cheap.
    fn is_worth_a_visit(&self, number: usize, site: &[u64]) -> bool {
        let iterations = self.ledger.owners(self.subjects[number].array);
        iterations.is_some_and(|count| count <= MOST_ITERATIONS) && cache::spend(site, 0) <= MOST_IN_VAIN
    }

    /// The sample stands in for what an index reads unseen, such as a static.
    fn key(&self, subject: &Subject<'_>, key: Option<&[u64]>) -> Vec<u64> {
        let site = [self.inspector.address, self.site, subject.array];
        let given = self.ledger.given().iter().map(|value| *value as u64);
        let own = site.map(|word| word as u64).into_iter().chain([subject.sample]);
        own.chain(given).chain(key.into_iter().flatten().copied()).collect()
    }

    fn arrays(&self) -> Vec<usize> {
        self.subjects.iter().map(|subject| subject.array).collect()
    }

    /// Shows the learners `limit` iterations of each loop.
    fn learn(&mut self, limit: usize) -> Option<()> {
        let arrays = self.arrays();
        let (guess, Self { subjects, learners, inspector, seen, .. }) = (self.ledger.guess(), self);
        let depths: Vec<usize> = guess.accesses.iter().map(|access| guess.depth(access.within)).collect();
        let mut sink = |access: usize, counters: &[i64; _], Sighting { spot, len }: Sighting| {
            let Some(subject) = subjects.iter_mut().find(|it| it.array == guess.accesses[access].array) else {
                return Some(());
            };
            learners[access].see(&counters[..depths[access].min(counters.len())], spot);
            (subject.len, *seen) = (subject.len.max(len), *seen + 1);
            for position in 1..spot.depth {
                let pitch = &mut subject.pitches[position - 1];
                *pitch = spot.starts[position].saturating_add(1).max(*pitch);
            }
            if limit == SAMPLE {
                let words = [access, spot.count, len].into_iter().chain(spot.starts);
                subject.sample =
                    words.fold(subject.sample, |hash, word| (hash.rotate_left(23) ^ word as u64).wrapping_mul(MIX));
            }
            Some(())
        };
        attempt(|| (inspector.report)(&mut Probe::reporting(&arrays, &mut sink, limit))).flatten()
    }

    /// The formulas so far, for the accesses of some subjects.
    fn fits(&self, subjects: Range<usize>) -> Vec<Option<Fit>> {
        let guess = self.ledger.guess();
        let fit = |access: usize| {
            self.subjects[subjects.clone()].iter().find(|it| it.array == guess.accesses[access].array)?;
            self.learners[access].fit(guess.depth(guess.accesses[access].within))
        };
        (0..guess.accesses.len()).map(fit).collect()
    }

    /// Whether the formulas of the sample hold for all iterations.
    fn confirm(&self) -> bool {
        let (guess, fits) = (self.ledger.guess(), self.fits(0..self.subjects.len()));
        let is_unit = |(access, fit): (usize, &Option<Fit>)| {
            let last = guess.depth(guess.accesses[access].within).wrapping_sub(1);
            !guess.is_innermost(access) || fit.is_none_or(|fit| fit.strides.get(last) == Some(&1))
        };
        self.learners.iter().all(|learner| !learner.is_broken)
            && fits.iter().enumerate().all(is_unit)
            && attempt(|| (self.inspector.compare)(&self.arrays(), &fits)).flatten().is_some()
    }

    /// Whether these formulas keep the iterations apart.
    fn adopt(&mut self, number: usize, fits: &[Option<Fit>]) -> bool {
        let (guess, Subject { array, kind, .. }) = (self.ledger.guess(), &self.subjects[number]);
        for (access, found) in guess.accesses.iter().enumerate().filter(|(_, found)| found.array == *array) {
            if kind.is_behind || found.basis == Basis::Opaque {
                self.ledger.propose(access, fits[access]);
            }
        }
        self.ledger.check(*array, kind.is_behind)
    }

    fn settle(&mut self, number: usize) -> Outcome {
        let fits = self.fits(number..number + 1);
        if self.adopt(number, &fits) {
            return Outcome::Fits(fits.into());
        }
        let Subject { array, len, pitches, .. } = self.subjects[number];
        let elements = pitches.iter().try_fold(len, |all, pitch| all.checked_mul(*pitch));
        let Some((owners, elements)) = self.ledger.owners(array).zip(elements) else { return Outcome::Nothing };
        if owners <= elements / 4 {
            let mut hulls = Hulls::new(owners);
            let visited = self.visit(number, &mut |owner, elements, _| hulls.add(owner, elements));
            if let Some(table) = visited.and_then(|()| hulls.finish(pitches)) {
                return Outcome::Table(Arc::new(table));
            }
        }
        let (Some(mut table), mut met) = (Owners::new(owners, elements), None) else { return Outcome::Nothing };
        let mut add = |owner, elements, writes| table.add(owner, elements, writes).map_err(|at| met = Some(at)).ok();
        match (self.visit(number, &mut add), met) {
            (Some(()), _) => Outcome::Table(Arc::new(table.finish(pitches))),
            (None, Some(element)) => Outcome::Meet(element / (pitches[0] * pitches[1])),
            (None, None) => Outcome::Nothing,
        }
    }

    /// Calls `each` with the owner, the elements and whether they are written, for every use that is in bounds.
    fn visit(&self, number: usize, each: &mut dyn FnMut(usize, Range<usize>, bool) -> Option<()>) -> Option<()> {
        let (guess, subject) = (self.ledger.guess(), &self.subjects[number]);
        let mut sink = |access: usize, counters: &[i64; _], Sighting { spot, len }: Sighting| {
            if guess.accesses[access].array != subject.array || spot.count == 0 || spot.starts[0] >= len {
                return Some(());
            }
            each(self.ledger.owner(access, counters)?, spot.flat(subject.pitches)?, guess.accesses[access].writes)
        };
        attempt(|| (self.inspector.report)(&mut Probe::reporting(&[subject.array], &mut sink, usize::MAX))).flatten()
    }
}
