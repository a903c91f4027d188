//! One launch: its values, what its iterations ask for, and whether what they were lent keeps the promise.

use acc::__private::kernels::claim::words::*;
use acc::__private::kernels::claim::{Extent, Fit, Ledger, Number, ONLY_READ, Permit, Table};
use acc::__private::kernels::integer::Run;
use std::cell::Cell;
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use crate::Random;
use crate::shapes::{ACCESSES, LEVELS, LOOPS, ROW, SUBSCRIPTS, VALUES, subscript_row};
use crate::views::{LEN, LENGTHS, Request, Variable};

/// The most iterations that a loop makes.
pub const TRIPS: usize = 4;
/// A refusal is a panic, which is slow, so a trial ends after this many.
const REFUSALS: usize = 3;

const STRIDES: [i64; 16] = [0, 1, 1, 1, 2, 2, 3, 4, 4, 5, 6, 8, 12, 16, -1, -4];
const HUGE: [i64; 10] =
    [i64::MIN, i64::MIN + 1, i64::MAX, 1 << 62, -(1 << 62), 1 << 58, -(1 << 58), 1 << 57, 1 << 32, -1];

thread_local! {
    static MAY_REFUSE: Cell<bool> = const { Cell::new(false) };
}

/// Whether `work` ends without a panic. Nothing is printed if not.
pub fn attempt(work: &mut dyn FnMut()) -> bool {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !MAY_REFUSE.get() {
                earlier(info);
            }
        }));
    });
    MAY_REFUSE.set(true);
    let result = panic::catch_unwind(AssertUnwindSafe(work));
    MAY_REFUSE.set(false);
    result.is_ok()
}

/// What the launch took to keep the iterations apart on the first array.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Way {
    Nothing,
    Formulas,
    Fits,
    Hulls,
    Owners,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Iteration {
    id: usize,
    counter: i64,
    /// Tells it from all others, since the counter of an uncounted loop does not.
    serial: usize,
}

#[derive(Debug)]
struct Loan {
    addresses: Range<usize>,
    request: Request,
    path: Vec<Iteration>,
}

pub struct Trial {
    guess: &'static Guess,
    random: Random,
    pub values: [i64; VALUES],
    pub nest: [Run; LOOPS],
    fits: [Fit; ACCESSES],
    variables: [Variable; 2],
    pub way: Way,
    /// The table's words, and how many elements it gives to each owner.
    words: Vec<u64>,
    share: usize,
    allows_lanes: bool,
    path: Vec<Iteration>,
    serial: usize,
    refusals: usize,
    loans: Vec<Loan>,
}

impl Trial {
    pub fn new(guess: &'static Guess) -> Self {
        Self {
            guess,
            random: Random(0),
            values: [0; VALUES],
            nest: [[0; 3]; LOOPS],
            fits: Default::default(),
            variables: [0, 1].map(Variable::new),
            way: Way::Nothing,
            words: Vec::new(),
            share: 1,
            allows_lanes: true,
            path: Vec::new(),
            serial: 0,
            refusals: 0,
            loans: Vec::new(),
        }
    }

    /// Draws the values of a launch. Loops and accesses often repeat an earlier one's, as they do in programs.
    pub fn draw(&mut self, seed: u64) {
        self.random = Random(seed);
        let Self { guess, random, values, .. } = self;
        for id in 0..guess.loops.len() {
            let (low, gap) = (random.between(-1, 2), random.pick(&[1, 1, 1, 2, 3]));
            let (trips, row) = (random.pick(&[0, 1, 2, 2, 3, 3, 4, 4]), &mut values[ROW * id..][..ROW]);
            row.copy_from_slice(&[random.between(0, 4), random.between(-1, 1), low, low + gap * trips - 1, gap]);
            if let Some(earlier) = id.checked_sub(guess.loops.len() / 2).filter(|_| !random.one_in(3)) {
                values.copy_within(ROW * earlier..ROW * (earlier + 1), ROW * id);
            }
            let [low, high, gap] = [2, 3, 4].map(|column| values[ROW * id + column]);
            let shift = if random.one_in(50) { random.pick(&HUGE) / 2 } else { 0 };
            self.nest[id] = [low + shift, high + shift, gap];
        }
        for (access, found) in guess.accesses.iter().enumerate() {
            for position in 0..found.subscripts.len().max(1) {
                let (strides, most) = if position == 0 { (&STRIDES[..], 24) } else { (&[0, 0, 1][..], 1) };
                let [start, first] = [access, 0].map(|access| ROW * subscript_row(access, position));
                values[start..][..LEVELS].fill_with(|| random.pick(strides));
                (values[start + 3], values[start + 4]) = (random.between(0, most), random.pick(&[1, 1, 1, 2, 3, 0]));
                if !random.one_in(3) {
                    values.copy_within(first..first + LEVELS + random.below(2), start);
                }
            }
        }
        while random.one_in(6) {
            let row = [random.below(guess.loops.len()), subscript_row(random.below(guess.accesses.len()), 0)];
            values[ROW * random.pick(&row) + random.below(ROW)] = random.pick(&HUGE);
        }
        for (access, fit) in self.fits.iter_mut().enumerate().take(guess.accesses.len()) {
            let row = &values[ROW * subscript_row(access, 0)..];
            (fit.offset, fit.width) = (row[3].wrapping_add(random.between(0, 1)), row[4]);
            fit.strides[..LEVELS].copy_from_slice(&row[..LEVELS]);
            if random.one_in(3) {
                fit.strides[guess.depth(guess.accesses[access].within).saturating_sub(1)] = 1;
            }
        }
        for (variable, array) in self.variables.iter_mut().zip(guess.arrays) {
            let window = if random.one_in(3) { random.below(8)..12 + random.below(LEN - 12) } else { 0..LEN };
            let is_behind = array.style != Free && random.one_in(if array.inspected { 3 } else { 20 });
            variable.present = (!is_behind).then_some(window);
        }
    }

    /// Does what `inspect` and `judge` do, with findings that nothing has found. Returns whether the fast version may
    /// run.
    pub fn judge(&mut self, mut ledger: Ledger<'_>) -> bool {
        self.way = Way::Nothing;
        for access in 0..self.guess.accesses.len() {
            ledger.propose(access, (!self.random.one_in(10)).then_some(self.fits[access]));
        }
        for (array, found) in self.guess.arrays.iter().enumerate().filter(|(_, found)| found.style != Free) {
            let by_fit = self.variables[array].present.is_none() != self.random.one_in(20);
            if ledger.check(array, by_fit) && array == 0 {
                self.way = if by_fit { Way::Fits } else { Way::Formulas };
            } else if found.inspected && self.random.one_in(4) {
                self.follow_table(&mut ledger);
            }
        }
        // A new formula must take the verdict away.
        if self.random.one_in(20) {
            self.fits[0].strides = Default::default();
            ledger.propose(0, Some(self.fits[0]));
        }
        let is_number = self.random.one_in(2);
        ledger.is_fast(&self.variables.each_ref().map(|it| Extent { present: it.present.clone(), is_number }))
    }

    fn follow_table(&mut self, ledger: &mut Ledger<'_>) {
        let Some(owners) = ledger.owners(0).filter(|owners| *owners <= LEN) else { return };
        let (has_hulls, pitches) = (self.random.one_in(2), self.random.pick(&[[1, 1], [4, 1], [2, 3], [1, 3]]));
        self.share = 1 + self.random.below(3);
        let share = self.share * pitches[0] * pitches[1];
        let len = if has_hulls { owners } else { (owners * share).next_multiple_of(2) };
        self.words = if has_hulls {
            (0..owners).flat_map(|owner| [owner * share, (owner + 1) * share].map(|end| end as u64)).collect()
        } else {
            let mut owner =
                |element: usize| (element / share) as u32 | if self.random.one_in(30) { ONLY_READ } else { 0 };
            let cells: Vec<u8> = (0..len).flat_map(|element| owner(element).to_ne_bytes()).collect();
            cells.as_chunks().0.iter().copied().map(u64::from_ne_bytes).collect()
        };
        self.way = if has_hulls { Way::Hulls } else { Way::Owners };
        // SAFETY: the words stay until the next launch, and each hull ends where the next one starts.
        unsafe { ledger.follow(0, Table { has_hulls, words: self.words.as_ptr(), len, pitches }) };
    }

    /// A launch that has found nothing is refused at once, so few of those are run.
    pub fn is_worth_running(&mut self) -> bool {
        self.way != Way::Nothing || self.random.one_in(16)
    }

    pub fn start(&mut self, allows_lanes: bool) {
        (self.allows_lanes, self.refusals) = (allows_lanes, 0);
        self.loans.clear();
    }

    pub fn note_refusal(&mut self) {
        self.refusals += 1;
    }

    fn number(&self, number: Number) -> i64 {
        match number {
            Literal(value) => value,
            Value(slot) => self.values.get(slot).copied().unwrap_or(0),
        }
    }

    /// `start` plus the counters of the loops around times `factors`.
    fn sum(&self, start: i64, factors: impl Iterator<Item = i64>) -> i64 {
        factors.zip(&self.path).fold(start, |sum, (factor, it)| sum.wrapping_add(factor.wrapping_mul(it.counter)))
    }

    /// The counters that a loop really takes. Only those of the launch's nest are sure to be as guessed.
    pub fn counters(&mut self, id: usize) -> (Run, Vec<i64>) {
        let bounds = self.guess.loops[id].bounds;
        let mut run = match bounds {
            Uncounted => return ([0, 0, 1], vec![0; 2]),
            Nest(level) => self.nest[level],
            All { low, high } => [low, high, Literal(1)].map(|it| self.number(it)),
            Among { low, high, gap, origin } => {
                let shifted = |end| self.sum(self.number(end), origin.iter().map(|it| self.number(*it)));
                [shifted(low), shifted(high), self.number(gap)]
            }
        };
        if !matches!(bounds, Nest(_)) && self.random.one_in(8) {
            let wrong = self.random.below(3);
            run[wrong] = run[wrong].wrapping_add(self.random.between(-2, 2));
        }
        let [least, most, step] = [run[0], run[1], run[2].max(1)];
        let all = std::iter::successors(Some(least), |counter| counter.checked_add(step));
        let counters: Vec<i64> = all.take_while(|counter| *counter <= most).take(TRIPS).collect();
        ([least, counters.last().copied().unwrap_or(most), step], counters)
    }

    pub fn iteration(&mut self, id: usize, counter: i64, body: &mut dyn FnMut(&mut Self)) {
        if self.refusals < REFUSALS {
            self.serial += 1;
            self.path.push(Iteration { id, counter, serial: self.serial });
            body(self);
            self.path.pop();
        }
    }

    /// The start and the width of what the iteration should own, for each subscript that says so.
    fn spans(&self, access: usize) -> Vec<(i64, i64)> {
        let (found, fit) = (&self.guess.accesses[access], &self.fits[access]);
        if found.array == 0 && matches!(self.way, Way::Hulls | Way::Owners) {
            let owner = self.gang_iterations(&self.path).fold(0i64, |owner, it| {
                let [low, high, gap] = match self.guess.loops[it.id].bounds {
                    Nest(level) => self.nest[level],
                    Among { low, high, gap, .. } => [low, high, gap].map(|it| self.number(it)),
                    All { low, high } => [low, high, Literal(1)].map(|it| self.number(it)),
                    Uncounted => [0, 0, 1],
                };
                let steps = |to: i64| to.wrapping_sub(low) / gap.max(1);
                owner.wrapping_mul(steps(high).wrapping_add(1)).wrapping_add(steps(it.counter))
            });
            return vec![(owner.wrapping_mul(self.share as i64), self.share as i64)];
        }
        if found.basis == Opaque || found.subscripts.is_empty() || self.variables[found.array].present.is_none() {
            return vec![(self.sum(fit.offset, fit.strides.into_iter()), fit.width)];
        }
        let start = |it: &Subscript| self.sum(self.number(it.offset), it.strides.iter().map(|it| self.number(*it)));
        found.subscripts.iter().map(|it| (start(it), self.number(it.width))).collect()
    }

    /// Mostly what the guess says, which a correct launch lends. One time in four, one thing about it is wrong.
    fn request(&mut self, access: usize) -> (usize, Request) {
        let (spans, Access { mut array, field, writes, .. }) = (self.spans(access), self.guess.accesses[access]);
        let random = &mut self.random;
        let indices = LENGTHS.map(|len| random.below(len));
        let mut request = Request { indices, depth: spans.len(), count: None, field, writes };
        for (index, (start, width)) in request.indices.iter_mut().zip(&spans) {
            *index = start.wrapping_add(random.between(0, (*width).clamp(1, 4) - 1)) as usize;
        }
        let last = spans.len() - 1;
        if random.one_in(3) {
            (request.indices[last], request.count) = (spans[last].0 as usize, Some(spans[last].1.clamp(0, 4) as usize));
        } else if random.one_in(4) {
            request.depth = (request.depth + 1).min(SUBSCRIPTS);
        }
        let position = random.below(spans.len());
        let index = &mut request.indices[position];
        match random.below(40) {
            0 | 1 => *index = spans[position].0.wrapping_add(spans[position].1) as usize,
            2 => *index = spans[position].0.wrapping_sub(1) as usize,
            3 => *index = random.below(LENGTHS[position] + 1),
            4 => *index = random.pick(&HUGE) as usize,
            5 => request.count = Some(request.count.unwrap_or(1) + 1),
            6 => request.depth = 1 + random.below(SUBSCRIPTS),
            7 => request.writes = true,
            8 => request.field = 0,
            9 => array = 1 - array,
            _ => {}
        }
        (array, request)
    }

    pub fn ask(&mut self, access: usize, permit: Permit) {
        let (array, mut request) = self.request(access);
        let (variable, mut addresses) = (&mut self.variables[array], 0..0);
        let is_read = self.guess.arrays[array].style == Free;
        request.writes &= !is_read;
        let borrow = if is_read { Variable::read } else { Variable::claim };
        if !attempt(&mut || addresses = borrow(variable, permit, request)) {
            return self.note_refusal();
        }
        if !addresses.is_empty() {
            let (bounds, loan) = (variable.bounds(), Loan { addresses, request, path: self.path.clone() });
            let is_inside = bounds.start <= loan.addresses.start && loan.addresses.end <= bounds.end;
            assert!(is_inside, "{loan:?} is outside {bounds:?}\n{}", self.launch());
            self.loans.push(loan);
        }
    }

    fn gang_iterations<'a>(&self, path: &'a [Iteration]) -> impl Iterator<Item = &'a Iteration> + use<'a> {
        let loops = self.guess.loops;
        path.iter().filter(move |it| matches!(loops[it.id].role, Gangs { .. }))
    }

    /// What decides the gang of an iteration, unless several gangs run it.
    fn gang(&self, path: &[Iteration]) -> Option<Vec<(u32, usize, i64)>> {
        let (mut gang, mut left) = (Vec::new(), self.guess.dimensions);
        for it in path {
            if let Loop { role: Gangs { dimension, class }, bounds, .. } = self.guess.loops[it.id] {
                gang.push((dimension, class, if matches!(bounds, Uncounted) { it.serial as i64 } else { it.counter }));
                left &= !(1 << dimension);
            }
        }
        (left == 0).then_some(gang)
    }

    fn may_run_at_once(&self, one: &[Iteration], other: &[Iteration]) -> bool {
        let parting = one.iter().zip(other).find(|(one, other)| one != other);
        let are_lanes =
            parting.is_some_and(|(one, other)| one.id == other.id && matches!(self.guess.loops[one.id].role, Lanes));
        (are_lanes && self.allows_lanes) || self.gang(one).is_none_or(|gang| Some(gang) != self.gang(other))
    }

    /// Checks the loans against each other. Returns whether iterations that run at once were lent something to write.
    pub fn finish(&mut self) -> bool {
        self.loans.sort_unstable_by_key(|loan| loan.addresses.start);
        for (number, one) in self.loans.iter().enumerate() {
            for other in self.loans[number..].iter().take_while(|other| other.addresses.start < one.addresses.end) {
                let is_race =
                    (one.request.writes || other.request.writes) && self.may_run_at_once(&one.path, &other.path);
                assert!(!is_race, "two iterations share elements:\n{one:?}\n{other:?}\n{}", self.launch());
            }
        }
        let mut written = self.loans.iter().filter(|loan| loan.request.writes);
        written.next().is_some_and(|first| written.any(|other| self.may_run_at_once(&first.path, &other.path)))
    }

    fn launch(&self) -> String {
        let Self { guess, values, nest, fits, way, .. } = self;
        format!("by {way:?} of {guess:?}\nvalues: {values:?}\nnest: {nest:?}\nfits: {fits:?}")
    }
}
