//! What a `&self` method reads of its receiver, by address, as the recorders that `offload` generates report it.
//!
//! What a recorder cannot see through counts as read.

use acc_kernels::view::found::Tail;
use std::any::type_name;
use std::marker::PhantomData;
use std::ops::Range;

/// The parts of a value that some methods read.
pub struct Uses {
    parts: Vec<(Range<usize>, Usage)>,
    /// The numbers that are read, unless anything else is read too.
    values: Option<Vec<u64>>,
    /// The recorder of a trait's method does not count, since an inherent method without one may hide that method.
    is_strict: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Usage {
    /// The bytes and all the buffers that they hold.
    Whole,
    /// Only the lengths of those buffers.
    Lengths,
    /// An index leads into these buffers.
    Indexed,
    /// The method with this key, of this type, has been followed.
    Called(u64, &'static str),
}

impl Default for Uses {
    fn default() -> Self {
        Self { parts: Vec::with_capacity(16), values: None, is_strict: false }
    }
}

impl Uses {
    /// For methods that will see the real value, and not a copy with stand-ins.
    pub(crate) fn strict() -> Self {
        Self { values: Some(Vec::with_capacity(8)), is_strict: true, ..Self::default() }
    }

    fn has(&self, usage: Usage, bytes: &Range<usize>) -> bool {
        self.parts
            .iter()
            .any(|(place, found)| *found == usage && place.start.max(bytes.start) < place.end.min(bytes.end))
    }

    /// Whether any of these bytes is read, or a buffer whose header lies in them.
    pub(crate) fn reads(&self, bytes: &Range<usize>) -> bool {
        self.has(Usage::Whole, bytes)
    }

    pub(crate) fn measures(&self, bytes: &Range<usize>) -> bool {
        self.has(Usage::Lengths, bytes)
    }

    /// Whether anything reads a vector that an index leads into.
    pub(crate) fn reads_indexed(&self) -> bool {
        self.parts.iter().any(|(bytes, usage)| *usage == Usage::Indexed && self.reads(bytes))
    }

    pub(crate) fn values(&self) -> Option<&[u64]> {
        self.values.as_deref()
    }

    /// Notes that something is read whose value cannot be kept.
    pub fn read_unseen(&mut self) {
        self.values = None;
    }

    pub(crate) fn read_anything(&mut self) {
        self.parts.extend([Usage::Whole, Usage::Indexed].map(|usage| (0..usize::MAX, usage)));
    }

    pub fn read_number(&mut self, number: usize) {
        self.values.iter_mut().for_each(|values| values.push(number as u64));
    }

    #[inline]
    pub fn read<T: ?Sized>(&mut self, place: Path<T>) {
        self.read_bytes(place.bytes, place.value.map(|value| (value.cast(), type_name::<T>())));
    }

    /// The types that are made of one kind of number have no padding. A bound could not ask that of a parameter.
    fn read_bytes(&mut self, bytes: Range<usize>, value: Option<(*const u8, &str)>) {
        const NUMBERS: &str = "usize isize u8 u16 u32 u64 i8 i16 i32 i64 f32 f64 bool";
        let is_plain = |(_, name): &(_, &str)| {
            let words = name.split(['[', ']', '(', ')', ',', ';', ' ']);
            let mut words = words.filter(|word| word.starts_with(|it: char| !it.is_ascii_digit()));
            let first = words.next().filter(|first| NUMBERS.split(' ').any(|number| number == *first));
            first.is_some() && words.all(|word| Some(word) == first) && bytes.len() <= 64
        };
        match (value.filter(is_plain), &mut self.values) {
            (Some((start, _)), Some(values)) => {
                // SAFETY: a path keeps its value only if that is within the receiver, which is borrowed.
                let chunks = unsafe { std::slice::from_raw_parts(start, bytes.len()) }.chunks(8);
                values.extend(chunks.map(|chunk| chunk.iter().fold(0, |word, byte| word << 8 | u64::from(*byte))));
            }
            _ => self.read_unseen(),
        }
        self.add(bytes, Usage::Whole);
    }

    /// Lets `record` look up the recorder of a method of `place`. `key` stands for the method's name.
    #[inline]
    pub fn call<T: ?Sized>(&mut self, place: Path<T>, key: u64, record: fn(&T, &mut Self) -> bool) {
        let is_known = place.value.is_some_and(|value| {
            // SAFETY: a path keeps its value only if that is aligned and within the receiver, which is borrowed.
            !self.add(place.bytes.clone(), Usage::Called(key, type_name::<T>())) || record(unsafe { &*value }, self)
        });
        if !is_known {
            self.read(place);
        }
    }

    /// Notes what the twin of an `Index` of `place` reads, and where it leads.
    pub fn index<G: Survey<I, WRITES> + ?Sized, I, const WRITES: bool>(&mut self, place: Path<G>) {
        let Some(value) = place.value else { return self.read(place) };
        if self.add(place.bytes, Usage::Called(WRITES.into(), type_name::<(I, *const G)>())) {
            // SAFETY: as in `call`.
            unsafe { &*value }.survey::<()>(self);
        }
    }

    /// Returns whether this is news.
    fn add(&mut self, bytes: Range<usize>, usage: Usage) -> bool {
        let entry = (bytes, usage);
        let is_new = !self.parts.contains(&entry);
        if is_new {
            self.parts.push(entry);
        }
        is_new
    }
}

/// A receiver, or a field that is reached from it.
pub struct Path<T: ?Sized> {
    /// Those of the last place on the way that is known to lie within the receiver.
    bytes: Range<usize>,
    value: Option<*const T>,
}

impl<T: ?Sized> Path<T> {
    /// # Safety
    /// The receiver stays borrowed while this path and those that continue it are used.
    #[inline]
    pub unsafe fn of(receiver: &T) -> Self {
        let start = (&raw const *receiver).addr();
        Self { bytes: start..start + size_of_val(receiver), value: Some(receiver) }
    }

    /// A field that a `Deref` has found elsewhere stands for all of what it was reached from.
    #[inline]
    pub fn then<F: ?Sized>(self, field: Path<F>) -> Path<F> {
        let is_within = self.bytes.start <= field.bytes.start && field.bytes.end <= self.bytes.end;
        if self.value.is_some() && is_within { field } else { Path { bytes: self.bytes, value: None } }
    }
}

/// The address of a field, which need not be aligned or have a size.
pub struct Field<T: ?Sized>(pub *const T);

impl<T> Field<T> {
    /// # Safety
    /// The field stays borrowed while the path is used.
    #[inline]
    pub unsafe fn acc_path(self) -> Path<T> {
        Path { bytes: self.0.addr()..self.0.addr() + size_of::<T>(), value: self.0.is_aligned().then_some(self.0) }
    }
}

pub trait UnsizedField<T: ?Sized> {
    #[inline]
    fn acc_path(&self) -> Path<T> {
        Path { bytes: 0..usize::MAX, value: None }
    }
}

impl<T: ?Sized> UnsizedField<T> for Field<T> {}

/// The recorder of a trait's method. `Marker` is a type of the implementing crate, which the orphan rule asks for.
pub trait Records<Marker, const KEY: u64> {
    fn __acc_record(&self, uses: &mut Uses);
}

/// The recorder of the twin of an `index`, or of an `index_mut` if `WRITES`.
pub trait Survey<I, const WRITES: bool> {
    fn survey<Late>(&self, uses: &mut Uses);
}

/// For an end of a twin that indexes a field with an `Index` of its own: `(&&tail).acc_survey(uses, field)`.
pub trait SurveyedOther<V: ?Sized> {
    fn acc_survey(&self, uses: &mut Uses, field: Path<V>);
}

impl<V, I, Rest, O: ?Sized, const WRITES: bool> SurveyedOther<V> for &Tail<V, (I, Rest), O, WRITES>
where
    V: Survey<I, WRITES> + ?Sized,
{
    fn acc_survey(&self, uses: &mut Uses, field: Path<V>) {
        uses.index::<V, I, WRITES>(field);
    }
}

pub trait SurveyedVector<V: ?Sized> {
    fn acc_survey(&self, uses: &mut Uses, field: Path<V>) {
        uses.add(field.bytes, Usage::Indexed);
    }
}

impl<V: ?Sized, S, O: ?Sized, const WRITES: bool> SurveyedVector<V> for Tail<V, S, O, WRITES> {}

/// The keys of `x.len()` and of `x[i].len()`.
const LENGTH: u64 = 0;
const ROW_LENGTH: u64 = 1;

macro_rules! lengths {
    ($($key:ident: $([$($generics:tt)*] $type:ty),*;)*) => {$($(
        impl<$($generics)*> Records<(), $key> for $type {
            #[inline]
            fn __acc_record(&self, uses: &mut Uses) {
                // SAFETY: the path ends here.
                uses.add(unsafe { Path::of(self) }.bytes, Usage::Lengths);
                if $key == LENGTH { uses.read_number(self.len()) } else { uses.read_unseen() }
            }
        }
    )*)*};
}

lengths! {
    LENGTH: [T] Vec<T>, [T] Box<[T]>, [T, const N: usize] [T; N];
    ROW_LENGTH: [T] Vec<Vec<T>>, [T, const N: usize] Vec<[T; N]>, [T, const N: usize] [Vec<T>; N];
}

/// The search for a method's recorder: among the inherent methods of `T`, and failing that among its traits.
pub struct Search<'a, T: ?Sized, Found, const KEY: u64 = 0>(&'a T, PhantomData<Found>);

pub struct Inherent;
pub struct InTrait;
pub struct Missing;

pub trait Outcome {
    const FOUND: bool = true;
}

impl Outcome for Inherent {}
impl Outcome for InTrait {}
impl Outcome for Missing {
    const FOUND: bool = false;
}

#[diagnostic::on_unimplemented(
    message = "this loop writes a field of `{T}`, so it must know which fields this method reads",
    label = "nothing records what this method reads",
    note = "put `#[acc::offload]` on the `impl` that has the method's body, or `#[acc::routine(seq)]` on the method",
    note = "the method must take `&self`; if it is a trait's default, write it out in the `impl`"
)]
pub trait Recorded<T: ?Sized> {}

#[diagnostic::do_not_recommend]
impl<T: ?Sized> Recorded<T> for Inherent {}
#[diagnostic::do_not_recommend]
impl<T: ?Sized> Recorded<T> for InTrait {}

impl<'a, T: ?Sized, Found: Outcome> Search<'a, T, Found> {
    #[inline]
    pub fn new(receiver: &'a T, _: Found) -> Self {
        Self(receiver, PhantomData)
    }

    #[inline]
    pub fn next<const NEXT: u64>(self) -> Search<'a, T, Found, NEXT> {
        Search(self.0, PhantomData)
    }

    #[inline]
    pub fn found(self) -> bool {
        Found::FOUND
    }
}

/// For a call in a loop, which must have a recorder.
#[inline]
pub fn required<T: ?Sized, Found: Recorded<T>>(_: Search<'_, T, Found>) -> bool {
    true
}

/// What a search has found while no inherent method hides the traits.
pub trait Open {}
impl Open for InTrait {}
impl Open for Missing {}

pub trait WithRecorder<'a, T: ?Sized, Marker> {
    fn acc_search(self, uses: &mut Uses) -> Search<'a, T, InTrait>;
}

impl<'a, T: Records<M, KEY> + ?Sized, M, Found: Open, const KEY: u64> WithRecorder<'a, T, M>
    for Search<'a, T, Found, KEY>
{
    #[inline]
    fn acc_search(self, uses: &mut Uses) -> Search<'a, T, InTrait> {
        if uses.is_strict && KEY > ROW_LENGTH {
            // SAFETY: the path ends here.
            uses.read(unsafe { Path::of(self.0) });
        }
        self.0.__acc_record(uses);
        Search(self.0, PhantomData)
    }
}

pub trait WithoutRecorder<'a, T: ?Sized, Found> {
    fn acc_search(&self, uses: &mut Uses) -> Search<'a, T, Found>;
}

impl<'a, T: ?Sized, Found, const KEY: u64> WithoutRecorder<'a, T, Found> for Search<'a, T, Found, KEY> {
    #[inline]
    fn acc_search(&self, _: &mut Uses) -> Search<'a, T, Found> {
        Search(self.0, PhantomData)
    }
}
