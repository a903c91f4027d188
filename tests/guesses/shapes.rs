//! Guesses made from a seed. A cursor takes loops and accesses as constants, so each body is a type.

use acc::__private::kernels::claim::words::*;
use acc::__private::kernels::claim::{Cursor, Guessed, Number};
use std::marker::PhantomData;

use crate::Random;
use crate::trial::{Trial, attempt};

pub const LOOPS: usize = 4;
pub const ACCESSES: usize = 3;
pub const LEVELS: usize = 3;
pub const SUBSCRIPTS: usize = 3;

/// Each loop has five values: two origins, `low`, `high` and `gap`. So has each subscript: three strides, the offset
/// and the width.
pub const ROW: usize = 5;
pub const VALUES: usize = ROW * (LOOPS + ACCESSES * SUBSCRIPTS);

pub const fn subscript_row(access: usize, position: usize) -> usize {
    LOOPS + access * SUBSCRIPTS + position
}

pub trait Walk<G, const AT: usize> {
    fn walk(cursor: Cursor<'_, G, AT>, trial: &mut Trial);
}

/// The access number `A`.
pub struct Use<const A: usize>;
/// A loop of any role whose counters are checked before it starts.
pub struct Spread<const L: usize, Body>(PhantomData<Body>);
/// A sequential loop whose counters are checked one by one, or come from the guess.
pub struct Over<const L: usize, Body>(PhantomData<Body>);

impl<G: Guessed, const AT: usize, const A: usize> Walk<G, AT> for Use<A> {
    fn walk(cursor: Cursor<'_, G, AT>, trial: &mut Trial) {
        trial.ask(A, cursor.permit::<A>());
    }
}

impl<G, const AT: usize, First: Walk<G, AT>, Second: Walk<G, AT>> Walk<G, AT> for (First, Second) {
    fn walk(cursor: Cursor<'_, G, AT>, trial: &mut Trial) {
        First::walk(cursor, trial);
        Second::walk(cursor, trial);
    }
}

impl<G: Guessed, const AT: usize, const L: usize, Body: Walk<G, L>> Walk<G, AT> for Spread<L, Body> {
    fn walk(mut cursor: Cursor<'_, G, AT>, trial: &mut Trial) {
        let (run, counters) = trial.counters(L);
        if !matches!(G::GUESS.loops[L].bounds, Uncounted | Nest(_)) && !attempt(&mut || cursor = cursor.admit::<L>(run))
        {
            return trial.note_refusal();
        }
        for counter in counters {
            // SAFETY: the counters differ, and are those of the run that the claims or `admit` were given.
            let inside = unsafe { cursor.spread::<L>(counter) };
            trial.iteration(L, counter, &mut |trial| Body::walk(inside, trial));
        }
    }
}

impl<G: Guessed, const AT: usize, const L: usize, Body: Walk<G, L>> Walk<G, AT> for Over<L, Body> {
    fn walk(cursor: Cursor<'_, G, AT>, trial: &mut Trial) {
        let mut items = cursor.over::<L, _>(trial.counters(L).1.into_iter());
        for _ in 0..crate::trial::TRIPS {
            let mut item = None;
            if !attempt(&mut || item = items.next().map(|(counter, token)| (counter, cursor.counted(token)))) {
                return trial.note_refusal();
            }
            let Some((counter, inside)) = item else { return };
            trial.iteration(L, counter, &mut |trial| Body::walk(inside, trial));
        }
    }
}

/// What a guess must say of a body for it to compile.
pub trait Shape: 'static {
    const PARENTS: &[Option<usize>];
    const SEQUENTIAL: &[usize];
    const WITHIN: &[Option<usize>];
}

macro_rules! shapes {
    ($($name:ident = $body:ty, $parents:expr, $sequential:expr, $within:expr;)*) => {$(
        pub type $name = $body;

        impl Shape for $name {
            const PARENTS: &[Option<usize>] = &$parents;
            const SEQUENTIAL: &[usize] = &$sequential;
            const WITHIN: &[Option<usize>] = &$within;
        }
    )*};
}

shapes! {
    Single = Spread<0, Use<0>>, [None], [], [Some(0)];
    Double = Spread<0, (Use<0>, Use<1>)>, [None], [], [Some(0), Some(0)];
    Nested = Spread<0, Spread<1, (Use<0>, Use<1>)>>, [None, Some(0)], [], [Some(1), Some(1)];
    Rows = Spread<0, (Over<1, Use<0>>, Use<1>)>, [None, Some(0)], [1], [Some(1), Some(0)];
    Steps = Over<0, Spread<1, (Use<0>, Use<1>)>>, [None, Some(0)], [0], [Some(1), Some(1)];
    Deep = Spread<0, Over<1, Spread<2, Use<0>>>>, [None, Some(0), Some(1)], [1], [Some(2)];
    Siblings = (Spread<0, Use<0>>, (Spread<1, Use<1>>, Use<2>)), [None, None], [], [Some(0), Some(1), None];
    Nests = (Spread<0, Spread<1, Use<0>>>, Spread<2, Spread<3, Use<1>>>),
        [None, Some(0), None, Some(2)], [], [Some(1), Some(3)];
}

pub struct Seeded<S, const SEED: u64>(PhantomData<S>);

impl<S: Shape, const SEED: u64> Seeded<S, SEED> {
    const NUMBERS: &[Number] = &numbers(Random(SEED));
    const SUBSCRIPTS: &[Subscript] = &subscripts(Self::NUMBERS);
    const LOOPS: &[Loop] = &loops(Random(SEED << 8), S::PARENTS, S::SEQUENTIAL, Self::NUMBERS);
    const ACCESSES: &[Access] = &accesses(Random(SEED << 16), S::WITHIN, Self::SUBSCRIPTS);
}

impl<S: Shape, const SEED: u64> Guessed for Seeded<S, SEED> {
    const GUESS: &'static Guess = &Guess {
        nest: LOOPS,
        values: VALUES,
        dimensions: dimensions(Random(SEED << 24), part(Self::LOOPS, 0, S::PARENTS.len())),
        loops: part(Self::LOOPS, 0, S::PARENTS.len()),
        arrays: &arrays(Random(SEED << 32)),
        accesses: part(Self::ACCESSES, 0, S::WITHIN.len()),
    };
}

const fn part<T>(all: &[T], start: usize, len: usize) -> &[T] {
    all.split_at(start).1.split_at(len).0
}

/// Most are values of the launch. The literals are those that the library treats apart.
const fn numbers(mut random: Random) -> [Number; VALUES] {
    let (mut numbers, mut slot) = ([Literal(0); VALUES], 0);
    while slot < VALUES {
        let (is_subscript, column) = (slot / ROW >= LOOPS, slot % ROW);
        numbers[slot] = match column {
            0 if is_subscript && random.one_in(4) => Literal(1),
            4 if !random.one_in(3) => Literal(1),
            _ if random.one_in(200) => Value(VALUES + random.below(20)),
            _ => Value(slot),
        };
        slot += 1;
    }
    numbers
}

const fn subscripts(numbers: &'static [Number]) -> [Subscript; ACCESSES * SUBSCRIPTS] {
    let (mut all, mut next) = ([Subscript { strides: &[], offset: Literal(0), width: Literal(0) }; _], 0);
    while next < ACCESSES * SUBSCRIPTS {
        let row = part(numbers, ROW * (LOOPS + next), ROW);
        all[next] = Subscript { strides: part(row, 0, LEVELS), offset: row[3], width: row[4] };
        next += 1;
    }
    all
}

const fn loops(
    mut random: Random,
    parents: &[Option<usize>],
    sequential: &[usize],
    numbers: &'static [Number],
) -> [Loop; LOOPS] {
    let (mut all, mut id) = ([Loop { parent: None, role: Sequential, bounds: Uncounted }; LOOPS], 0);
    while id < parents.len() {
        let (row, parent) = (part(numbers, ROW * id, ROW), parents[id]);
        let role = match random.below(8) {
            _ if matches!(sequential, [only] if *only == id) => Sequential,
            0 => Sequential,
            1 | 2 => Lanes,
            3 | 4 if parent.is_some() => Lanes,
            _ => Gangs { dimension: random.one_in(6) as u32, class: random.one_in(6) as usize },
        };
        let bounds = match random.below(16) {
            0 => Uncounted,
            1..6 => Nest(id),
            6..10 => All { low: row[2], high: row[3] },
            kind => Among { low: row[2], high: row[3], gap: row[4], origin: part(row, 0, 2 * (kind % 2)) },
        };
        all[id] = Loop { parent, role, bounds };
        id += 1;
    }
    all
}

const fn dimensions(mut random: Random, mut loops: &[Loop]) -> u32 {
    let mut dimensions = 0;
    while let [first, rest @ ..] = loops {
        if let Gangs { dimension, .. } = first.role {
            dimensions |= 1 << dimension;
        }
        loops = rest;
    }
    if random.one_in(10) { random.below(4) as u32 } else { dimensions }
}

const fn arrays(mut random: Random) -> [Array; 2] {
    let style = random.pick(&[Lent, Lent, Lent, Lent, Copied, Copied, Loose, Free]);
    let other = random.pick(&[Free, Free, Lent]);
    let inspected = random.one_in(2) && !matches!(style, Free);
    [Array { variable: 0, style, inspected }, Array { variable: 1, style: other, inspected: false }]
}

const fn accesses(mut random: Random, within: &[Option<usize>], all: &'static [Subscript]) -> [Access; ACCESSES] {
    let nothing = Access { array: 0, within: None, writes: false, field: 0, basis: Opaque, subscripts: &[] };
    let (mut accesses, mut next, has_fields) = ([nothing; ACCESSES], 0, random.one_in(4));
    while next < within.len() {
        accesses[next] = Access {
            array: (next > 0 && random.one_in(6)) as usize,
            within: within[next],
            writes: next == 0 || (within[next].is_some() && random.one_in(2)),
            field: if has_fields { random.below(3) } else { 0 },
            basis: random.pick(&[Exact, Exact, Exact, Guarded, Guarded, Within, Within, Opaque]),
            subscripts: part(all, next * SUBSCRIPTS, random.pick(&[1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 3, 3, 0])),
        };
        next += 1;
    }
    accesses
}
