//! The `cache` directive (2.10): a copy in shared memory of a box of elements that no thread writes.
//!
//! The threads of a [`Crew`] load the box together. Each then has a [`Stage`] for the part that its own iteration
//! named. A use is first checked and located as ever, and only then moved to the copy if that has the element, so a
//! range that is wrong, too large or out of bounds changes no result.

use super::intrinsics::intrinsics;
use super::team::{self, DEFAULT_THREADS, SPARE, WARP};
use super::{active, unroll};
use crate::integer::Integer;
use crate::kernel::{Levels, VECTOR, WORKER};
use core::mem::MaybeUninit;
use core::ops::Range;

/// An array as [`Loader::stage`] reads it.
pub trait Source {
    type Item;

    /// The element, if it is present.
    fn get(&self, row: usize, index: usize) -> Option<*const Self::Item>;
}

/// The alignment of a buffer.
pub const ALIGNMENT: usize = 16;

intrinsics! {
    /// The shared memory of the construct's range number `key`.
    fn acc_team_buffer(key: u32) -> *mut u8;
    /// Its size. `wanted` counts only if it is a constant.
    fn acc_team_room(key: u32, wanted: usize) -> usize;
    /// Waits for the team, orders its accesses, and counts the threads that are `present`.
    fn acc_team_muster(team: Levels, present: bool) -> u32;
    fn acc_team_exit_unless(complete: bool);
}

/// The threads that reach a `cache` directive together, and how their iterations lie: in rows, then along a row.
#[derive(Clone, Copy)]
pub struct Crew {
    /// The levels of the fork that they are in. Without `VECTOR` nothing is staged.
    pub granted: Levels,
    pub rank: u32,
    pub size: u32,
    pub place: [usize; 2],
    pub extent: [usize; 2],
    /// A constant bound of `extent`.
    pub most: [usize; 2],
}

impl Crew {
    /// The crew of a vector loop that has not started, and that takes at most `lanes` iterations at a time.
    #[inline(always)]
    pub const fn up_to(lanes: u32) -> Self {
        Self { granted: 0, rank: 0, size: 1, place: [0; 2], extent: [1; 2], most: [1, lanes as usize] }
    }

    /// Keeps a thread that has no iteration left at the barriers of the others, until they have none either.
    #[inline(always)]
    pub(crate) fn stand_by(granted: Levels) {
        while acc_team_muster(granted, false) != 0 {}
    }

    /// Calls `load` between two barriers, for a directive in a vector loop.
    ///
    /// # Safety
    /// All threads of the crew get here together, and their areas differ only as the slides say.
    #[inline(always)]
    pub unsafe fn in_step<R>(self, load: impl FnOnce(&Loader) -> R) -> R {
        let works = active() && self.granted & VECTOR != 0;
        if works {
            acc_team_muster(self.granted, true);
        }
        let stages = load(&Loader(works.then_some(self)));
        if works {
            // A thread that has panicked has not loaded its share.
            acc_team_exit_unless(acc_team_muster(self.granted, true) == self.size);
        }
        stages
    }

    /// The same for a directive outside any vector loop, where the whole gang or worker runs the same code.
    ///
    /// # Safety
    /// No area has a slide.
    #[inline(always)]
    pub unsafe fn whole<R>(load: impl FnOnce(&Loader) -> R) -> R {
        let mut crew = Self::up_to(1);
        if active() {
            let granted = team::fork(WORKER | VECTOR | SPARE, false);
            crew = Self { granted, rank: team::rank(granted), size: team::size(granted), ..crew };
        }
        // SAFETY: the threads of a single mode compute the same values.
        let stages = unsafe { crew.in_step(load) };
        if active() {
            team::join(crew.granted);
        }
        stages
    }
}

/// What one iteration wants: `rows` runs of `width` elements. That of row `r` starts at index `r * pitch + column`.
#[derive(Clone, Copy)]
pub struct Area {
    pub row: usize,
    pub column: usize,
    pub pitch: usize,
    pub rows: usize,
    pub width: usize,
    /// How far `row` and `column` move with each of the crew's two coordinates.
    pub row_slides: [usize; 2],
    pub column_slides: [usize; 2],
}

/// How far an area has moved after `steps`.
#[inline(always)]
fn slid(slides: [usize; 2], steps: [usize; 2]) -> usize {
    slides[0].wrapping_mul(steps[0]).wrapping_add(slides[1].wrapping_mul(steps[1]))
}

impl Area {
    /// The rows and columns that a crew of this extent wants in all.
    #[inline(always)]
    fn spread(&self, extent: [usize; 2]) -> (usize, usize) {
        let steps = [extent[0].wrapping_sub(1), extent[1].wrapping_sub(1)];
        let grown = |count: usize, slides: [usize; 2]| {
            count.saturating_add(slides[0].saturating_mul(steps[0])).saturating_add(slides[1].saturating_mul(steps[1]))
        };
        (grown(self.rows, self.row_slides), grown(self.width, self.column_slides))
    }
}

/// A crew between its two barriers, or nothing where there is no shared memory.
pub struct Loader(Option<Crew>);

impl Loader {
    /// Loads this thread's share of the crew's areas. `key` is a constant that no other range of the construct has.
    #[inline(always)]
    pub fn stage<S: Source>(&self, key: u32, source: S, mut area: Area) -> Stage<S::Item> {
        let bytes = size_of::<S::Item>();
        let Some(crew) = self.0.filter(|_| bytes != 0 && align_of::<S::Item>() <= ALIGNMENT) else {
            return Stage { area: Area { rows: 0, ..area }, slots: core::ptr::null(), stride: 0, complete: false };
        };
        let (most_rows, most_width) = area.spread(crew.most);
        let most = most_rows.saturating_mul(most_width);
        let (buffer, room) = reserve::<S::Item>(key, most, crew.granted);
        let (mut rows, mut width) = area.spread(crew.extent);
        let complete = most <= room || rows.saturating_mul(width) <= room;
        if !complete {
            // The start of each row is staged, unless that would give the threads different parts of their areas.
            let stays = area.column_slides[0] | area.column_slides[1] == 0;
            width = if stays { room.checked_div(rows).unwrap_or(0) } else { 0 };
            (rows, area.width) = (rows.min(room), width);
        }
        let (down, along) = (slid(area.row_slides, crew.place), slid(area.column_slides, crew.place));
        let (first_row, first_column) = (area.row.wrapping_sub(down), area.column.wrapping_sub(along));
        let load = |slot: u32| {
            let above = if rows == 1 { 0 } else { slot.checked_div(width as u32).unwrap_or(0) };
            let (row, column) = (above as usize, slot.wrapping_sub(above.wrapping_mul(width as u32)) as usize);
            let row = first_row.wrapping_add(row);
            let index = row.wrapping_mul(area.pitch).wrapping_add(first_column).wrapping_add(column);
            if let Some(element) = source.get(row, index) {
                // SAFETY: the element is present, the slot is in the buffer, and no other thread has either in use.
                unsafe { buffer.add(slot as usize).write(element.cast::<MaybeUninit<S::Item>>().read()) };
            }
        };
        // A thread often has one slot. Outside the loop, its place is worked out once for all visits of the directive.
        let count = rows.wrapping_mul(width) as u32;
        if crew.rank < count {
            load(crew.rank);
        }
        let mut slot = crew.rank.wrapping_add(crew.size);
        while slot < count {
            unroll(1);
            load(slot);
            slot = slot.wrapping_add(crew.size);
        }
        let slots = buffer.wrapping_add(down.wrapping_mul(width).wrapping_add(along)).cast();
        Stage { area, slots, stride: width, complete }
    }
}

/// The part of a buffer that belongs to the gang or to this worker, and how many elements it holds.
#[inline(always)]
fn reserve<T>(key: u32, wanted: usize, granted: Levels) -> (*mut MaybeUninit<T>, usize) {
    let (bytes, per_worker) = (size_of::<T>().max(1), granted == VECTOR);
    let copies = if per_worker { DEFAULT_THREADS / WARP } else { 1 };
    let room = acc_team_room(key, wanted.saturating_mul(bytes).saturating_mul(copies as usize)) / bytes;
    let buffer = acc_team_buffer(key).cast::<MaybeUninit<T>>();
    if !per_worker {
        return (buffer, room);
    }
    let room = (room as u32 / team::workers().max(1)) as usize;
    (buffer.wrapping_add(room.wrapping_mul(team::worker() as usize)), room)
}

/// The copy of one iteration's area. What is borrowed from it ends before the next load.
pub struct Stage<T> {
    pub(crate) area: Area,
    pub(crate) slots: *const T,
    pub(crate) stride: usize,
    /// There was room for all that was asked for.
    pub(crate) complete: bool,
}

impl<T> Stage<T> {
    #[inline(always)]
    pub fn row(&self) -> usize {
        self.area.row
    }
}

/// Whether a loop over a stage has its full `count` of iterations, which it has but at the array's edge.
#[inline(always)]
pub fn is_full<T: Integer>(range: &Range<T>, count: usize) -> bool {
    active() && range.start < range.end && range.start.steps_to(range.end, 1) == Some(count)
}

/// Such a loop, counted so that LLVM sees the constant and unrolls it.
#[inline(always)]
pub fn full<T: Integer>(range: Range<T>, count: usize) -> impl Iterator<Item = T> {
    (0..count).map(move |step| range.start.plus(T::from_count(step)))
}
