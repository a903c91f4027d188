//! Elements with their type erased, so that the runtime proper is compiled once.

use crate::base::error::{Error, Result};
use std::any::TypeId;
use std::ops::Range;

/// An element type.
pub struct Kind {
    pub(crate) id: TypeId,
    pub(crate) name: fn() -> &'static str,
    pub(crate) size: usize,
    pub(crate) align: usize,
    pub(super) fields: Option<unsafe fn(*const u8, &mut Fields<'_>)>,
}

/// A byte of what C code has named by a pointer and a size. It goes with every type, as C vouches for its data.
#[derive(Clone, Copy)]
#[repr(transparent)]
#[cfg_attr(not(feature = "capi"), allow(dead_code))]
pub(crate) struct Untyped(std::mem::MaybeUninit<u8>);

const NUMBERS: [&str; 14] =
    ["f32", "f64", "i8", "i16", "i32", "i64", "i128", "isize", "u8", "u16", "u32", "u64", "u128", "usize"];

impl Kind {
    pub(crate) fn is_deep(&self) -> bool {
        self.fields.is_some()
    }

    pub(crate) fn is_untyped(&self) -> bool {
        self.id == TypeId::of::<Untyped>()
    }

    /// The primitive, if this is a number or an array of numbers to any depth; all bit patterns are then valid.
    /// Only the name shows that in generic code. Every other type's name has a path or punctuation.
    pub(crate) fn number(&self) -> Option<&'static str> {
        let innermost = (self.name)().trim_start_matches('[').split(';').next()?;
        NUMBERS.contains(&innermost).then_some(innermost)
    }

    /// The bytes of that primitive.
    pub(crate) fn number_size(&self) -> Option<usize> {
        self.number().map(|name| name[1..].parse().map_or(size_of::<usize>(), |bits: usize| bits / 8))
    }
}

/// Writes the header of a buffer with this start and length.
pub(super) type Point = unsafe fn(header: *mut u8, start: *mut u8, len: usize);

/// One part of a deep element.
pub(crate) enum Member {
    /// A flat field.
    Inline(Span),
    Buffer {
        header: usize,
        contents: Span,
        point: Point,
    },
    /// A part that cannot go to a device as it is now.
    #[cfg_attr(not(feature = "ndarray"), expect(dead_code))]
    Refused(Error),
}

/// Receives the fields of a deep element.
pub struct Fields<'a>(pub(super) &'a mut dyn FnMut(Member));

#[cfg(feature = "ndarray")]
impl Fields<'_> {
    /// The device may be locked during a visit, so an error has to travel back before anything hears of it.
    pub(crate) fn refuse(&mut self, error: Error) {
        (self.0)(Member::Refused(error));
    }
}

/// A borrowed slice of elements. It is never kept beyond the call that was given the borrow, and is written
/// through only if that borrow was mutable.
#[derive(Clone, Copy)]
pub(crate) struct Span {
    pub start: *mut u8,
    pub len: usize,
    pub kind: &'static Kind,
}

impl Span {
    pub fn bytes(self) -> usize {
        self.len * self.kind.size
    }

    pub fn host(self) -> Range<usize> {
        self.start.addr()..self.start.addr() + self.bytes()
    }

    pub fn part(self, part: Range<usize>) -> Self {
        assert!(part.start <= part.end && part.end <= self.len);
        Self { start: self.start.wrapping_add(part.start * self.kind.size), len: part.len(), kind: self.kind }
    }

    /// The indices of the elements that lie wholly within `host`.
    pub fn indices_within(self, host: &Range<usize>) -> Range<usize> {
        let offset = |address: usize| address.saturating_sub(self.start.addr()).min(self.bytes());
        let first = offset(host.start).div_ceil(self.kind.size);
        first..(offset(host.end) / self.kind.size).max(first)
    }

    /// Visits the members of each element, one level deep.
    pub fn members(self, visit: &mut dyn FnMut(Member)) {
        let Some(fields) = self.kind.fields else { return };
        for index in 0..if self.kind.size == 0 { 0 } else { self.len } {
            // SAFETY: the span is a live borrow of `len` elements of this kind.
            unsafe { fields(self.start.add(index * self.kind.size), &mut Fields(visit)) };
        }
    }

    /// Visits what gets mapped: the span itself if it is flat, else the flat buffers that it owns. None is empty.
    pub fn each_buffer(self, visit: &mut dyn FnMut(Span)) -> Result<()> {
        let mut failure = None;
        if self.kind.is_deep() {
            self.members(&mut |member| match member {
                Member::Buffer { contents, .. } if failure.is_none() => failure = contents.each_buffer(visit).err(),
                Member::Refused(error) => failure = Some(error),
                _ => {}
            });
        } else if self.bytes() > 0 {
            visit(self);
        }
        failure.map_or(Ok(()), Err)
    }

    pub fn buffers(self) -> Result<Vec<Span>> {
        let mut buffers = Vec::new();
        self.each_buffer(&mut |buffer| buffers.push(buffer)).map(|()| buffers)
    }
}
