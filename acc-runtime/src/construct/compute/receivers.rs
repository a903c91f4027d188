//! The receiver of `&self` methods in a construct that writes some of its fields.
//!
//! The kernel gets a copy of the struct's own bytes, from which no written buffer can be reached: its header is
//! emptied, or points at a stand-in if a method wants the length. Only where the construct runs in order does the copy
//! lead to the written buffers. So a wrong recording can give no race.

use crate::base::error::{Error, ErrorCode};
use crate::construct::ownership::report_in_order;
use crate::construct::region::Region;
use crate::data::recording::{Path, Uses};
use crate::data::{AsPointer, AsValue, Member, Shape, Span, stand_in_for};
use crate::events::Origin;
use acc_kernels::kernel::Site;
use std::cell::{Cell, RefCell};
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ops::Range;

/// A field that the construct writes, taken out of the borrow checker's sight so that its struct can be borrowed too.
pub struct Detached<V> {
    field: *mut V,
    name: &'static str,
}

/// The same without its type.
#[derive(Clone)]
pub struct WrittenField {
    bytes: Range<usize>,
    name: &'static str,
}

impl<V> Detached<V> {
    #[inline]
    pub fn new(name: &'static str, field: &mut V) -> Self {
        Self { field, name }
    }

    #[inline]
    pub fn erased(&self) -> WrittenField {
        let bytes = self.field.addr()..self.field.addr() + size_of::<V>();
        WrittenField { bytes, name: self.name }
    }

    /// # Safety
    /// A [`Receiver`] that was told of the field keeps its struct borrowed, and no other variable of the construct
    /// overlaps the field.
    #[inline]
    pub unsafe fn get<'a>(&self) -> &'a mut V {
        // SAFETY: the caller's promise.
        unsafe { &mut *self.field }
    }
}

/// A number in a struct whose vectors the construct writes through an index.
pub struct Peer<V>(*const V);

impl<V: Copy> Peer<V> {
    #[inline]
    pub fn of(field: &V) -> Self {
        Self(field)
    }

    /// # Safety
    /// The struct stays where it is, and only its vectors are written.
    #[inline]
    pub unsafe fn get<'a>(&self) -> &'a V {
        // SAFETY: the caller's promise.
        unsafe { &*self.0 }
    }
}

/// What the macro knows of the construct.
#[derive(Clone, Copy)]
pub struct Setting {
    pub can_run_in_order: bool,
    pub must_be_present: bool,
}

/// A struct `T`, which the variable is or points to as the shape `S` says.
pub struct Receiver<'a, T, S, const N: usize> {
    original: &'a T,
    copy: *const T,
    written: [WrittenField; N],
    state: State,
    shape: PhantomData<S>,
}

struct State {
    name: &'static str,
    original: Span,
    setting: Setting,
    uses: Uses,
    /// The first call that reads a written field: the method, its line, and which field.
    conflict: Option<(&'static str, u32, usize)>,
    copy: Block,
    /// The headers within the stand-ins of nested vectors.
    rows: RefCell<Vec<Block>>,
    is_prepared: Cell<bool>,
}

impl<'a, T, S, const N: usize> Receiver<'a, T, S, N> {
    #[inline]
    #[track_caller]
    pub fn new<V>(name: &'static str, shape: S, variable: &'a V, written: [WrittenField; N], setting: Setting) -> Self
    where
        S: Shape<V, Element = T>,
        T: crate::data::Element<S::Marker>,
    {
        let elements = &shape.elements(variable)[..1];
        let state = State::new(name, Span::of(elements), setting);
        Self { original: &elements[0], copy: state.copy.start.cast(), written, state, shape: PhantomData }
    }

    /// Records a call that the construct makes.
    #[inline]
    pub fn calls(&mut self, method: &'static str, line: u32, key: u64, record: fn(&T, &mut Uses) -> bool) {
        // SAFETY: the path ends here.
        self.state.uses.call(unsafe { Path::of(self.original) }, key, record);
        self.state.note(method, line, &self.written);
    }

    /// Whether a method reads what the construct writes.
    #[inline]
    pub fn needs_order(&self) -> bool {
        self.state.conflict.is_some()
    }

    /// The variable as the kernel is to see it.
    ///
    /// # Safety
    /// If [`Self::needs_order`], one thread runs the kernel, with no claim that the written fields have no alias. No
    /// reference to an element of theirs is alive across a call that the serial code would not allow.
    #[inline]
    #[track_caller]
    pub unsafe fn get(&self, region: &Region) -> &S::Variable<'_>
    where
        S: Form<T>,
    {
        self.state.prepare(region, &self.written);
        // SAFETY: the copy is a valid `T` from now on, whose buffers the original lends or the state owns.
        unsafe { S::variable(&self.copy) }
    }
}

/// Gives a copy the form of its variable, so that the body type-checks as it was written.
pub trait Form<T> {
    type Variable<'r>
    where
        T: 'r;

    /// # Safety
    /// `copy` can be read while it is borrowed.
    unsafe fn variable(copy: &*const T) -> &Self::Variable<'_>;
}

impl<T, M> Form<T> for AsValue<M> {
    type Variable<'r>
        = T
    where
        T: 'r;

    #[inline]
    unsafe fn variable(copy: &*const T) -> &T {
        // SAFETY: the caller's promise.
        unsafe { &**copy }
    }
}

impl<T, M> Form<T> for AsPointer<M> {
    type Variable<'r>
        = &'r T
    where
        T: 'r;

    #[inline]
    unsafe fn variable(copy: &*const T) -> &&T {
        // SAFETY: the caller's promise; a reference is laid out as a pointer.
        unsafe { &*std::ptr::from_ref(copy).cast() }
    }
}

impl State {
    fn new(name: &'static str, original: Span, setting: Setting) -> Self {
        let (uses, copy) = (Uses::default(), Block::copy_of(original));
        Self {
            name,
            original,
            setting,
            uses,
            conflict: None,
            copy,
            rows: RefCell::default(),
            is_prepared: false.into(),
        }
    }

    fn note(&mut self, method: &'static str, line: u32, written: &[WrittenField]) {
        let field = written.iter().position(|field| self.uses.reads(&field.bytes));
        self.conflict = self.conflict.or(field.map(|field| (method, line, field)));
    }

    #[track_caller]
    fn prepare(&self, region: &Region, written: &[WrittenField]) {
        if self.is_prepared.replace(true) {
            return;
        }
        self.check(region.site(), written);
        let (start, is_separate) = (self.original.host().start, !region.shares_memory());
        let in_copy = |address: usize| self.copy.start.wrapping_add(address - start);
        let refresh = |field: Span| {
            // SAFETY: the copy has the field at the same offset, and has not been lent yet.
            unsafe { region.refresh(self.name, field, in_copy(field.host().start), &|part| self.uses.reads(part)) }
        };
        if !self.original.kind.is_deep() {
            return refresh(self.original);
        }
        self.original.members(&mut |member| match member {
            Member::Inline(field) if is_separate => refresh(field),
            Member::Inline(_) => {}
            Member::Refused(error) => Origin::Directive(region.site()).raise(error),
            Member::Buffer { header, contents, point } => {
                let (place, field) = (header..header + 1, written.iter().find(|it| it.bytes.contains(&header)));
                let (start, len) = match field {
                    Some(field) if self.conflict.is_some() => {
                        return region.map_written(field.name, contents, self.setting.must_be_present);
                    }
                    Some(_) if self.uses.measures(&place) => (self.stand_in(contents), contents.len),
                    // What no method reads need not go to the device.
                    None if !is_separate || self.uses.reads(&place) || self.uses.measures(&place) => return,
                    _ => (std::ptr::without_provenance_mut(contents.kind.align), 0),
                };
                // SAFETY: the copy has a header of the type that gave `point` there, and `start` has `len` elements.
                unsafe { point(in_copy(header), start, len) };
            }
        });
    }

    /// Valid elements that share no memory with `buffer`, and whose own buffers have the lengths of its elements'.
    fn stand_in(&self, buffer: Span) -> *mut u8 {
        if buffer.bytes() == 0 {
            return buffer.start;
        }
        if !buffer.kind.is_deep() {
            return stand_in_for(buffer);
        }
        let rows = Block::copy_of(buffer);
        let start = rows.start;
        self.rows.borrow_mut().push(rows);
        buffer.members(&mut |member| match member {
            // SAFETY: the block has a header of the type that gave `point` there, and the stand-in is as long.
            Member::Buffer { header, contents, point } => unsafe {
                point(start.add(header - buffer.host().start), self.stand_in(contents), contents.len)
            },
            Member::Inline(_) => {}
            Member::Refused(error) => Origin::routine(self.name).raise(error),
        });
        start
    }

    /// Warns of a construct that runs in order, and refuses one to which that would not give the serial result.
    #[track_caller]
    fn check(&self, site: &'static Site, written: &[WrittenField]) {
        let (name, whole) = (self.name, self.original.host());
        let refuse = |message| Origin::Directive(site).raise(Error::new(ErrorCode::InvalidArgument, message));
        if let Some(field) = written.iter().find(|it| it.bytes.start < whole.start || whole.end < it.bytes.end) {
            refuse(format!(
                "a `Deref` leads from `{name}` to `{}`, so a method of `{name}` cannot be called while that is \
                 written; name the field in full",
                field.name
            ));
        }
        let Some((method, line, first)) = self.conflict else { return };
        let fix = "write the results to a field that the method does not use, and swap the two afterwards";
        for field in written.iter().filter(|field| self.uses.reads(&field.bytes)) {
            // The copy would not show what is written to the struct's own bytes.
            if !self.has_buffer(field) || !self.setting.can_run_in_order {
                refuse(format!("a method of `{name}` may read `{}`, which this construct writes; {fix}", field.name));
            }
        }
        let reason = format_args!("may be read by the method `{method}` while the loop writes it; {fix}");
        report_in_order(site, written[first].name, line, &reason);
    }

    fn has_buffer(&self, field: &WrittenField) -> bool {
        let mut found = false;
        self.original.members(&mut |member| {
            found |= matches!(member, Member::Buffer { header, .. } if field.bytes.contains(&header))
        });
        found
    }
}

/// The bytes of some elements, which are never dropped as such.
struct Block {
    start: *mut u8,
    _memory: Vec<MaybeUninit<u8>>,
}

impl Block {
    fn copy_of(elements: Span) -> Self {
        let mut memory = Vec::<MaybeUninit<u8>>::with_capacity(elements.bytes() + elements.kind.align);
        let first = memory.as_mut_ptr().cast::<u8>();
        let start = first.with_addr(first.addr().next_multiple_of(elements.kind.align));
        // SAFETY: the span is a live borrow, and there is room after `start`.
        unsafe { start.copy_from_nonoverlapping(elements.start, elements.bytes()) };
        Self { start, _memory: memory }
    }
}
