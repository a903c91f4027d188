//! Panics and printing on the GPU.
//!
//! A thread stores the key of a [`Message`] and its raw arguments in a [`Record`]; the host formats them.
//! A thread that panics then ends, without the trap that would poison the context.

use core::fmt::{self, Display, Formatter};

use super::entry::tables;
pub use super::message::{Message, Sink};

/// The room for a panic's arguments, in words.
pub const PANIC_WORDS: usize = 254;
/// The room for printed messages between two calls of [`Record::clear`], in words.
pub const OUTPUT_WORDS: usize = 128 * 1024;
/// The room that a string takes if it is not a constant, in words: its length, then its first bytes.
pub const TEXT_WORDS: usize = 32;

/// What kernels have to tell the host. All zeros is an empty record, and launches may share one.
#[repr(C)]
pub struct Record {
    pub header: Header,
    arguments: [u64; PANIC_WORDS],
    /// Each message's key, followed by its arguments. A zero key ends the list.
    output: [u64; OUTPUT_WORDS],
}

/// The start of a [`Record`]. While it is all zeros the rest need not be read.
#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Header {
    /// The key of the first panic.
    pub panic: u64,
    /// The words of output that threads have asked for, which can be more than there are.
    pub printed: u64,
}

/// A message with its arguments. It displays as the text that Rust would give.
#[derive(Clone, Copy, Debug)]
pub struct Report<'a> {
    pub message: &'static Message,
    arguments: &'a [u64],
}

impl<'a> Report<'a> {
    fn read(key: u64, words: &'a [u64]) -> Option<Self> {
        let message = tables().find_map(|table| {
            table.messages.binary_search_by_key(&key, |message| message.key).ok().map(|index| &table.messages[index])
        })?;
        Some(Report { message, arguments: words.get(..message.words)? })
    }
}

impl Display for Report<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        (self.message.format)(f, self.arguments)
    }
}

impl Record {
    /// The first panic. Its place is `report.message.place`.
    pub fn panic(&self) -> Option<Report<'_>> {
        Report::read(self.header.panic, &self.arguments)
    }

    /// What was printed, in order. `report.message.sink` says where it goes.
    pub fn output(&self) -> impl Iterator<Item = Report<'_>> {
        let mut rest = &self.output[..self.output_len()];
        core::iter::from_fn(move || {
            let (&key, words) = rest.split_first()?;
            let report = Report::read(key, words)?;
            rest = &words[report.arguments.len()..];
            Some(report)
        })
    }

    /// Whether some output found no room and was dropped.
    pub fn overflowed(&self) -> bool {
        self.header.printed > OUTPUT_WORDS as u64
    }

    /// Empties the record for the next launch.
    pub fn clear(&mut self) {
        self.header = Header::default();
    }

    fn output_len(&self) -> usize {
        self.header.printed.min(OUTPUT_WORDS as u64) as usize
    }
}

/// The string in [`TEXT_WORDS`] words, cut at a character if it was longer.
pub fn text(words: &[u64]) -> &str {
    let (len, words) = (words[0] as usize, &words[1..TEXT_WORDS]);
    // SAFETY: these are the same bytes, and `u8` has no alignment or invalid values.
    let bytes = unsafe { core::slice::from_raw_parts(words.as_ptr().cast::<u8>(), size_of_val(words)) };
    bytes[..len.min(bytes.len())].utf8_chunks().next().map_or("", |chunk| chunk.valid())
}

/// Panics because `index` is not among the `count` elements from `first` that are present of `len`.
///
/// The pass knows this function by name and records the four numbers.
#[cold]
#[inline(never)]
#[track_caller]
pub fn outside(index: usize, first: usize, count: usize, len: usize) -> ! {
    panic!("{}", Outside([index, first, count, len]))
}

/// The message of [`outside`], from its arguments.
pub struct Outside(pub [usize; 4]);

impl Display for Outside {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let [index, first, count, len] = self.0;
        if index >= len {
            return write!(f, "index out of bounds: the len is {len} but the index is {index}");
        }
        let end = first.saturating_add(count);
        write!(
            f,
            "acc_error_not_present: index {index} is outside the part of the array that is present, \
             {first}..{end} of {len} elements; widen the subarray in the data clause"
        )
    }
}

/// An `assert_eq!` for each primitive type. In the kernel crate they show the pass which symbol reports which.
pub const PROBES: &[fn()] = &[
    probe::<u8>,
    probe::<u16>,
    probe::<u32>,
    probe::<u64>,
    probe::<u128>,
    probe::<usize>,
    probe::<i8>,
    probe::<i16>,
    probe::<i32>,
    probe::<i64>,
    probe::<i128>,
    probe::<isize>,
    probe::<f32>,
    probe::<f64>,
    probe::<bool>,
    probe::<char>,
    probe::<&str>,
];

#[inline]
fn probe<T: Default + PartialEq + fmt::Debug>() {
    assert_eq!(T::default(), T::default());
}
