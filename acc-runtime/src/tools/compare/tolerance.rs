//! When two values of an element count as the same, and how they are shown.

use super::text;
use crate::data::Kind;
use crate::data::debug::{self, Formatter};

/// The tolerance that the user has set.
#[derive(Clone, Copy, Default)]
pub(super) struct Limits {
    pub relative: f64,
    pub absolute: f64,
}

/// Any float is taken to be a sum of at least this many terms, which also covers `fastmath` and math libraries.
const TERMS: usize = 1 << 12;
/// The same for the result of a reduction or of atomics, whose loops the launch may not be able to count.
const TERMS_OF_A_SUM: usize = 1 << 16;
/// Terms may cancel, so a value has the rounding errors of one that is this part of the largest around.
const CANCELLATION: f64 = 1.0 / 64.0;

/// How far two floats may be apart.
pub(super) enum Rounding {
    Given(Limits),
    /// A unit in the last place for each term, of a value that is at least `floor`.
    Estimated {
        terms: f64,
        floor: f64,
    },
}

impl Rounding {
    /// `own` is the largest magnitude in the array, and `inputs` that in the region if the array holds sums.
    pub fn new(given: Option<Limits>, terms: usize, own: f64, inputs: Option<f64>) -> Self {
        let (terms, largest) = match inputs {
            // The terms may be products of the inputs, or be computed from none.
            Some(inputs) => {
                (terms.max(TERMS_OF_A_SUM), own.max(if inputs > 0.0 { inputs.max(inputs * inputs) } else { 1.0 }))
            }
            None => (terms.max(TERMS), own),
        };
        given.map_or(Self::Estimated { terms: terms as f64, floor: largest * CANCELLATION }, Self::Given)
    }

    fn allows(&self, a: f64, b: f64, epsilon: f64, beside: f64) -> bool {
        let size = a.abs().max(b.abs());
        let limit = match *self {
            Self::Given(Limits { relative, absolute }) => absolute.max(relative * size),
            Self::Estimated { terms, floor } => terms * epsilon * (size + floor.max(beside * CANCELLATION)),
        };
        a == b || a.is_nan() && b.is_nan() || size.is_finite() && (a - b).abs() <= limit
    }

    fn allows_texts(&self, a: &str, b: &str) -> bool {
        let beside = text::words(b).filter_map(text::float).map(|(value, _)| value.abs()).fold(0.0, f64::max);
        let agree = |(x, y)| match text::float(x).zip(text::float(y)) {
            Some(((x, true), (y, true))) => self.allows(x, y, epsilon(size_of::<f32>()), beside),
            Some(((x, _), (y, _))) => self.allows(x, y, f64::EPSILON, beside),
            None => x == y,
        };
        text::words(a).count() == text::words(b).count() && text::words(a).zip(text::words(b)).all(agree)
    }
}

/// What an element consists of.
#[derive(Clone, Copy)]
pub(super) enum Values {
    /// Floats of this size.
    Floats(usize),
    Integers {
        size: usize,
        signed: bool,
    },
    /// Another type that has `Debug`.
    Text(Formatter),
    /// A type with this alignment, of which nothing else is known.
    Opaque(usize),
}

fn float(bytes: &[u8]) -> f64 {
    match (bytes.try_into(), bytes.try_into()) {
        (Ok(double), _) => f64::from_ne_bytes(double),
        (_, Ok(single)) => f32::from_ne_bytes(single).into(),
        _ => f64::NAN,
    }
}

fn epsilon(size: usize) -> f64 {
    if size == size_of::<f64>() { f64::EPSILON } else { f32::EPSILON.into() }
}

fn bits(bytes: &[u8]) -> u128 {
    let shift = |bits: u128, &byte: &u8| bits << 8 | u128::from(byte);
    if cfg!(target_endian = "little") { bytes.iter().rev().fold(0, shift) } else { bytes.iter().fold(0, shift) }
}

/// Whether a word is more likely a float than an integer.
fn looks_like_float(word: &[u8]) -> bool {
    let range = if word.len() == size_of::<f64>() { 1e-100..1e100 } else { 1e-20..1e20 };
    range.contains(&float(word).abs())
}

impl Values {
    pub fn of(kind: &Kind) -> Self {
        let Some((name, size)) = kind.number().zip(kind.number_size()) else {
            return debug::formatter(kind.id).map_or(Self::Opaque(kind.align), Self::Text);
        };
        if name.starts_with('f') { Self::Floats(size) } else { Self::Integers { size, signed: name.starts_with('i') } }
    }

    fn unit(self) -> usize {
        match self {
            Self::Floats(size) | Self::Integers { size, .. } => size,
            Self::Text(_) => 1,
            Self::Opaque(align) => align.min(size_of::<f64>()),
        }
    }

    /// The largest magnitude among some elements, if they are floats. Memory that has no value can hold any.
    pub fn largest(self, bytes: &[u8]) -> f64 {
        let Self::Floats(size) = self else { return 0.0 };
        let has_value = |word: &&[u8]| word.iter().any(|&byte| byte != word[0]);
        bytes
            .chunks(size)
            .filter(has_value)
            .map(|word| float(word).abs())
            .filter(|it| it.is_finite())
            .fold(0.0, f64::max)
    }

    /// The number of the first unit in which two values of an element differ.
    fn difference(self, a: &[u8], b: &[u8], rounding: &Rounding) -> Option<usize> {
        // Of an opaque type, words that look like floats are taken for such.
        let as_floats = |x: &[u8], y: &[u8]| {
            let beside = b.chunks(x.len()).filter(|word| looks_like_float(word)).map(|word| float(word).abs());
            [x, y].iter().all(|word| looks_like_float(word) || bits(word) == 0)
                && rounding.allows(float(x), float(y), epsilon(x.len()), beside.fold(0.0, f64::max))
        };
        let agree = |(x, y): (&[u8], &[u8])| match self {
            _ if x == y => true,
            Self::Floats(size) => rounding.allows(float(x), float(y), epsilon(size), 0.0),
            Self::Opaque(8..) if as_floats(x, y) => true,
            Self::Opaque(4..) => x.chunks(4).zip(y.chunks(4)).all(|(x, y)| x == y || as_floats(x, y)),
            _ => false,
        };
        a.chunks(self.unit()).zip(b.chunks(self.unit())).position(|pair| !agree(pair))
    }

    /// Where in an element two values first differ, and both values there.
    ///
    /// # Safety
    /// Both are valid elements of the kind that this was made for.
    pub unsafe fn differ(self, a: &[u8], b: &[u8], rounding: &Rounding) -> Option<[String; 3]> {
        let (unit, number) = (self.unit(), self.difference(a, b, rounding)?);
        if let Self::Text(show) = self {
            // SAFETY: the caller's promise.
            let (a, b) = unsafe { (show(a), show(b)) };
            return (!rounding.allows_texts(&a, &b)).then_some([String::new(), a, b]);
        }
        let part = number * unit..(number + 1) * unit;
        let [a_text, b_text] = [&a[part.clone()], &b[part.clone()]].map(|word| match self {
            Self::Floats(4) => format!("{:?}", float(word) as f32),
            Self::Floats(_) => format!("{:?}", float(word)),
            Self::Integers { size, signed: true } => {
                ((bits(word) << (128 - 8 * size)) as i128 >> (128 - 8 * size)).to_string()
            }
            Self::Integers { .. } => bits(word).to_string(),
            Self::Text(_) | Self::Opaque(_) => format!("{:#01$x}", bits(word), 2 + 2 * unit),
        });
        let place = match self {
            Self::Opaque(_) => format!(" bytes {part:?}"),
            _ if a.len() > unit => format!(" number {number}"),
            _ => String::new(),
        };
        Some([place, a_text, b_text])
    }
}
