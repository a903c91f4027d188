//! The arrays of a trial, and the addresses that their views lend.

use acc::__private::kernels::claim::Permit;
use acc::__private::kernels::view::{At, Disjoint, Elements, Fields, Located, Part, ReadOnly, View, Whole};
use std::ops::{Index, IndexMut, Range};

pub const LEN: usize = 64;
/// The lengths that the three subscripts have.
pub const LENGTHS: [usize; 3] = [LEN, 4, 3];

#[derive(Clone, Copy, Default)]
pub struct Pair(u8, u8);

pub type Element = [[Pair; LENGTHS[2]]; LENGTHS[1]];

pub struct Grid(Vec<Element>);

#[acc::offload]
impl Index<usize> for Grid {
    type Output = Element;

    fn index(&self, index: usize) -> &Element {
        &self.0[index]
    }
}

#[acc::offload]
impl IndexMut<usize> for Grid {
    fn index_mut(&mut self, index: usize) -> &mut Element {
        &mut self.0[index]
    }
}

#[acc::offload]
impl Index<Range<usize>> for Grid {
    type Output = [Element];

    fn index(&self, range: Range<usize>) -> &[Element] {
        &self.0[range]
    }
}

#[acc::offload]
impl IndexMut<Range<usize>> for Grid {
    fn index_mut(&mut self, range: Range<usize>) -> &mut [Element] {
        &mut self.0[range]
    }
}

/// What is asked of a view.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub indices: [usize; 3],
    pub depth: usize,
    /// The last index starts a range of this length.
    pub count: Option<usize>,
    /// As in `Access`. A field is that of a `Pair`, so it follows all three indices.
    pub field: usize,
    pub writes: bool,
}

fn addresses<T: ?Sized>(lent: &T) -> Range<usize> {
    let start = (&raw const *lent).addr();
    start..start + size_of_val(lent)
}

macro_rules! borrow {
    ($view:ident, $permit:ident, $request:ident, $($mutable:tt)?) => {{
        let ([i, j, k], first) = ($request.indices, At::by($permit, $request.indices[0]));
        let range = |start: usize, count: usize| start..start.wrapping_add(count);
        match ($request.depth, $request.count) {
            (1, None) => addresses(&$($mutable)? $view[first]),
            (1, Some(count)) => addresses(&$($mutable)? $view[At::by($permit, range(i, count))]),
            (2, None) => addresses(&$($mutable)? $view[first.then(At::new(j))]),
            (2, Some(count)) => addresses(&$($mutable)? $view[first.then(At::new(range(j, count)))]),
            (_, None) => addresses(&$($mutable)? $view[first.then(At::new(j).then(At::new(k)))]),
            (_, Some(count)) => addresses(&$($mutable)? $view[first.then(At::new(j).then(At::new(range(k, count))))]),
        }
    }};
}

macro_rules! field {
    ($view:ident, $method:ident, $at:ident, $member:tt) => {
        // SAFETY: the view passes a pointer to an element.
        addresses($view.$method($at, |pair| &pair.$member, |pair| unsafe { &raw mut (*pair).$member }))
    };
}

macro_rules! claim {
    ($view:ident, $permit:ident, $request:ident) => {{
        let [i, j, k] = $request.indices;
        let at = At::by($permit, i).then(At::new(j).then(At::new(k)));
        match ($request.field, $request.writes) {
            (0, false) => borrow!($view, $permit, $request,),
            (0, true) => borrow!($view, $permit, $request, mut),
            (1, false) => field!($view, acc_field, at, 0),
            (1, true) => field!($view, acc_field_mut, at, 0),
            (_, false) => field!($view, acc_field, at, 1),
            (_, true) => field!($view, acc_field_mut, at, 1),
        }
    }};
}

pub struct Variable {
    number: usize,
    grid: Grid,
    /// As in `Extent`: without it, the elements lie behind the grid's `Index`.
    pub present: Option<Range<usize>>,
}

impl Variable {
    pub fn new(number: usize) -> Self {
        Self { number, grid: Grid(vec![Element::default(); LEN]), present: None }
    }

    /// The addresses that may be lent.
    pub fn bounds(&self) -> Range<usize> {
        addresses(&self.grid.0[self.present.clone().unwrap_or(0..LEN)])
    }

    fn elements<A>(&mut self, present: Range<usize>) -> Elements<'_, Element, [Element], Whole, A> {
        let whole = std::ptr::slice_from_raw_parts_mut(self.grid.0.as_mut_ptr(), LEN);
        let part = Part { first: present.start, count: present.len(), ..Part::of(whole) };
        // SAFETY: the elements are borrowed, and the ledger is told of `present` under this number.
        unsafe { Elements::new(part, whole).acc_numbered(self.number) }
    }

    /// Borrows from the view of an array that iterations write. Panics if that refuses.
    pub fn claim(&mut self, permit: Permit, request: Request) -> Range<usize> {
        if let Some(present) = self.present.clone() {
            let mut view = self.elements::<Disjoint>(present);
            return claim!(view, permit, request);
        }
        // SAFETY: the grid is borrowed, and the ledger is told that it has an `Index` of its own.
        let mut view = unsafe { Located::<_, Disjoint>::new(&self.grid).acc_numbered(self.number) };
        claim!(view, permit, request)
    }

    /// The same for an array that is only read, where a permit is about the bounds alone.
    pub fn read(&mut self, permit: Permit, request: Request) -> Range<usize> {
        let view = self.elements::<ReadOnly>(self.present.clone().expect("such an array has elements"));
        borrow!(view, permit, request,)
    }
}
