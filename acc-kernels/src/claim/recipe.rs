//! What a kernel needs of one loop or access of a guess, as one constant.
//!
//! The code that follows a recipe is the same for all loops. An optimiser drops what a constant leaves unused.

use super::guess::{Basis, Bounds, DEPTH, Guess, Number, Role, SUBSCRIPTS, Style};

/// `offset` plus the first `count` counters times their strides.
#[derive(Clone, Copy)]
pub(super) struct Sum {
    pub count: usize,
    pub strides: [Number; DEPTH],
    pub offset: Number,
}

impl Sum {
    const ZERO: Self = Self { count: 0, strides: [Number::ZERO; DEPTH], offset: Number::ZERO };

    const fn add(&mut self, level: usize, stride: Number) {
        if !stride.is_zero() {
            (self.count, self.strides[level]) = (level + 1, stride);
        }
    }
}

pub(super) struct LoopRecipe {
    /// The place of its counter, or `DEPTH` if it has none.
    pub level: usize,
    pub origin: Sum,
    pub bounds: [Number; 3],
    pub is_gangs: bool,
    pub is_sequential: bool,
    /// Its counter takes all its values, in order.
    pub is_whole: bool,
    /// Its iterations may own elements by a table.
    pub is_owner: bool,
}

pub(super) struct AccessRecipe {
    pub variable: usize,
    pub writes: bool,
    pub is_field: bool,
    pub is_fixed: bool,
    pub is_free: bool,
    pub is_inspected: bool,
    pub is_opaque: bool,
    /// The start and the width for each of the first `depth` subscripts.
    pub spans: [(Sum, Number); SUBSCRIPTS],
    pub depth: usize,
    pub is_replaced: bool,
    pub is_present: bool,
    /// An inspector's formula for the general and for the fast version, and its width.
    pub fit: Option<([Sum; 2], Number)>,
    /// The slot of its array's verdict, if it needs an owner.
    pub verdict: Option<usize>,
}

/// Stands for a loop's number where no loop is around.
pub const ROOT: usize = usize::MAX;

const fn is_at(within: Option<usize>, at: usize) -> bool {
    match within {
        Some(id) => id == at,
        None => at == ROOT,
    }
}

impl LoopRecipe {
    /// The loop `id`, which must stand directly in the loop `at`.
    pub const fn of(guess: &Guess, id: usize, at: usize) -> Self {
        let (found, depth, mut origin, mut level) = (&guess.loops[id], guess.depth(Some(id)), Sum::ZERO, 0);
        assert!(is_at(found.parent, at));
        while level + 1 < depth && level < DEPTH {
            origin.add(level, guess.origin(id, level));
            level += 1;
        }
        let is_gangs = matches!(found.role, Role::Gangs { .. });
        Self {
            level: if matches!(found.bounds, Bounds::Uncounted) { DEPTH } else { level },
            origin,
            bounds: guess.bounds(id),
            is_gangs,
            is_sequential: matches!(found.role, Role::Sequential),
            is_whole: matches!(found.bounds, Bounds::All { .. }),
            is_owner: is_gangs && guess.has_inspector(),
        }
    }

    pub const fn sequential(guess: &Guess, id: usize, at: usize) -> Self {
        let recipe = Self::of(guess, id, at);
        assert!(recipe.is_sequential);
        recipe
    }
}

impl AccessRecipe {
    /// The access `id`, which must stand directly in the loop `at`.
    pub const fn of(guess: &Guess, id: usize, at: usize) -> Self {
        let (found, mut spans, mut position) = (&guess.accesses[id], [(Sum::ZERO, Number::ZERO); SUBSCRIPTS], 0);
        let (array, is_opaque) = (&guess.arrays[found.array], matches!(found.basis, Basis::Opaque));
        let depth = if is_opaque { 0 } else { found.subscripts.len() };
        let levels = if guess.depth(found.within) < DEPTH { guess.depth(found.within) } else { DEPTH };
        assert!(is_at(found.within, at));
        while position < depth && position < SUBSCRIPTS {
            let ([offset, width], mut level) = (guess.span(id, position), 0);
            spans[position] = (Sum { offset, ..Sum::ZERO }, width);
            while level < levels {
                spans[position].0.add(level, guess.stride(id, position, level));
                level += 1;
            }
            position += 1;
        }
        let is_contested = guess.is_contested(id);
        Self {
            variable: array.variable,
            writes: found.writes,
            is_field: found.field != 0,
            is_fixed: guess.is_fixed(id),
            is_free: matches!(array.style, Style::Free),
            is_inspected: array.inspected,
            is_opaque,
            spans,
            depth,
            is_replaced: guess.is_replaced(id),
            is_present: matches!(found.basis, Basis::Exact),
            fit: if is_contested && guess.can_fit(id) { Some(Self::fit(guess, id, levels)) } else { None },
            verdict: if is_contested { Some(guess.verdict_slot(found.array)) } else { None },
        }
    }

    /// The fast version takes the stride in an innermost loop for 1.
    const fn fit(guess: &Guess, id: usize, levels: usize) -> ([Sum; 2], Number) {
        let (slot, mut level) = (guess.fit_slot(id), 0);
        let mut general = Sum { offset: Number::Value(slot), ..Sum::ZERO };
        while level < levels {
            general.add(level, Number::Value(slot + 2 + level));
            level += 1;
        }
        let mut fast = general;
        if guess.is_innermost(id) {
            fast.add(levels - 1, Number::Literal(1));
        }
        ([general, fast], Number::Value(slot + 1))
    }
}
