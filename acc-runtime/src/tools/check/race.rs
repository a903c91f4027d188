//! Finds two uses of one element that nothing puts in order.
//!
//! The kernel runs on one thread, so its gangs, loops and iterations form a tree that is walked depth first. Two uses
//! could run at once if their paths part at two iterations of one loop; gangs count as the iterations of the outermost.
//! In that order it is enough to keep one use of each kind for an element, so no race depends on timing.

use super::super::buffers::{self, Buffer};
use crate::base::error::{Error, ErrorCode, Result};
use crate::base::os::freeze::snapshot;
use acc_kernels::watch::{Guarantee, Intent, Note};
use std::collections::HashMap;
use std::ops::Range;
use std::ptr;
use std::rc::Rc;

/// A gang, or an iteration of a parallel loop.
struct Frame {
    parent: Option<Rc<Frame>>,
    depth: u32,
    /// Which run of which loop; 0 for gangs.
    run: u64,
    /// The frames before it in that run.
    number: usize,
    counters: Box<[(&'static str, i64)]>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum AccessKind {
    Read,
    /// A plain store of a number.
    Store,
    Update,
    AtomicRead,
    AtomicWrite,
}

#[derive(Clone)]
struct Touch {
    frame: Rc<Frame>,
    note: &'static Note,
    /// What a store has left, and whether that was new.
    value: u64,
    changed: bool,
}

/// A use, with the memory that it names.
struct ElementAccess {
    kind: AccessKind,
    touch: Touch,
    bytes: Range<usize>,
    origin: usize,
}

#[derive(Default)]
pub(super) struct Races {
    frame: Option<Rc<Frame>>,
    /// The loops in progress: their runs, the frames around them and how many iterations they have begun.
    loops: Vec<(u64, Option<Rc<Frame>>, usize)>,
    runs: u64,
    /// By address and field.
    earlier: HashMap<(usize, u32, AccessKind), Touch>,
    /// A store whose value is known only at the next signal.
    pending: Option<ElementAccess>,
    found: Option<(ElementAccess, AccessKind, Touch)>,
}

/// The two iterations of one loop at which two paths part, if that loop is at least `depth` deep.
fn parting<'a>(mut a: &'a Frame, mut b: &'a Frame, depth: u32) -> Option<(&'a Frame, &'a Frame)> {
    loop {
        match (a.parent.as_deref(), b.parent.as_deref()) {
            (Some(parent), _) if a.depth > b.depth => a = parent,
            (_, Some(parent)) if b.depth > a.depth => b = parent,
            (Some(left), Some(right)) if !ptr::eq(left, right) => (a, b) = (left, right),
            _ => return (!ptr::eq(a, b) && a.run == b.run && a.depth >= depth).then_some((a, b)),
        }
    }
}

impl Touch {
    /// The depth of the outermost loop whose iterations share the variable.
    fn scope(&self) -> u32 {
        if self.note.loops == 0 { 0 } else { (self.frame.depth + 1).saturating_sub(self.note.loops) }
    }

    fn is_beside(&self, earlier: &Self) -> bool {
        parting(&earlier.frame, &self.frame, self.scope()).is_some()
    }
}

impl AccessKind {
    /// The kinds that it must not meet. A plain read may meet an atomic write, as in a test before an atomic update.
    fn rivals(self) -> &'static [Self] {
        match self {
            Self::Read | Self::AtomicRead | Self::AtomicWrite => &[Self::Store, Self::Update],
            Self::Store | Self::Update => &[Self::Store, Self::Update, Self::AtomicWrite, Self::Read, Self::AtomicRead],
        }
    }

    fn verb(self) -> &'static str {
        match self {
            Self::Read | Self::AtomicRead => "reads",
            Self::Store | Self::Update => "writes",
            Self::AtomicWrite => "atomically writes",
        }
    }
}

/// # Safety
/// The bytes can be read, and are at most eight.
unsafe fn value(bytes: &Range<usize>) -> u64 {
    // SAFETY: the caller's promise.
    let bytes = unsafe { snapshot(ptr::with_exposed_provenance(bytes.start), bytes.len()) };
    bytes.into_iter().fold(0, |value, byte| value << 8 | u64::from(byte))
}

impl Races {
    pub fn gang(&mut self, number: usize) {
        self.frame = Some(Rc::new(Frame { parent: None, depth: 0, run: 0, number, counters: Box::default() }));
    }

    pub fn enter(&mut self) {
        self.runs += 1;
        self.loops.push((self.runs, self.frame.clone(), 0));
    }

    pub fn leave(&mut self) {
        self.frame = self.loops.pop().and_then(|(_, around, _)| around);
    }

    pub fn iteration(&mut self, counters: &[(&'static str, i64)]) {
        let Some((run, parent, begun)) = self.loops.last_mut() else { return };
        let (depth, number) = (parent.as_ref().map_or(0, |parent| parent.depth + 1), *begun);
        *begun += 1;
        self.frame =
            Some(Rc::new(Frame { parent: parent.clone(), depth, run: *run, number, counters: counters.into() }));
    }

    /// # Safety
    /// The bytes can be read until [`Races::settle`] is next called.
    pub unsafe fn touch(&mut self, note: &'static Note, intent: Intent, bytes: Range<usize>, origin: usize) {
        let Some(frame) = self.frame.clone().filter(|_| self.found.is_none()) else { return };
        let kind = match (note.guarantee, intent) {
            (Guarantee::Atomic, Intent::Read) => AccessKind::AtomicRead,
            (Guarantee::Atomic, _) => AccessKind::AtomicWrite,
            (_, Intent::Read) => AccessKind::Read,
            (Guarantee::Nothing, Intent::Store) if bytes.len() <= size_of::<u64>() => AccessKind::Store,
            _ => AccessKind::Update,
        };
        let mut access = ElementAccess { kind, touch: Touch { frame, note, value: 0, changed: true }, bytes, origin };
        if kind == AccessKind::Store {
            // SAFETY: the caller's promise.
            access.touch.value = unsafe { value(&access.bytes) };
            self.pending = Some(access);
        } else {
            self.record(access);
        }
    }

    /// Judges the last store, which has been made by now.
    pub fn settle(&mut self) {
        if let Some(mut access) = self.pending.take() {
            // SAFETY: the promise of `touch`.
            let stored = unsafe { value(&access.bytes) };
            (access.touch.changed, access.touch.value) = (stored != access.touch.value, stored);
            self.record(access);
        }
    }

    fn record(&mut self, access: ElementAccess) {
        let (ElementAccess { kind, touch, .. }, key) =
            (&access, |kind| (access.bytes.start, access.touch.note.field, kind));
        for &rival in kind.rivals() {
            let Some(earlier) = self.earlier.get(&key(rival)).filter(|earlier| touch.is_beside(earlier)) else {
                continue;
            };
            // The order of two stores of one value does not show, nor that of a read and a store that changes nothing.
            let is_harmless = match (*kind, rival) {
                (AccessKind::Store, AccessKind::Store) => touch.value == earlier.value,
                (AccessKind::Store, AccessKind::Read | AccessKind::AtomicRead) => !touch.changed,
                (AccessKind::Read | AccessKind::AtomicRead, AccessKind::Store) => !earlier.changed,
                _ => false,
            };
            if !is_harmless {
                self.found = Some((access, rival, earlier.clone()));
                return;
            }
        }
        let kept = self.earlier.entry(key(*kind)).or_insert_with(|| touch.clone());
        if !touch.is_beside(kept) {
            *kept = Touch {
                changed: touch.changed || kept.changed && Rc::ptr_eq(&kept.frame, &touch.frame),
                ..touch.clone()
            };
        }
    }

    /// The first race, once the kernel has ended.
    pub fn verdict(mut self, buffers: &[Buffer]) -> Result<()> {
        self.settle();
        let Some((ElementAccess { kind, touch, bytes, origin }, rival, earlier)) = self.found else { return Ok(()) };
        let element = match (buffers::find(buffers, bytes.start), origin) {
            (Some(at), _) => buffers[at].element(bytes.start - buffers[at].start.addr()),
            (None, 1..) => {
                format!("{}[{}]", touch.note.variable, bytes.start.wrapping_sub(origin) / bytes.len().max(1))
            }
            (None, 0) => touch.note.variable.into(),
        };
        let across_gangs = parting(&earlier.frame, &touch.frame, 0).is_some_and(|(frame, _)| frame.depth == 0);
        let [first, second] = [(rival, &earlier), (kind, &touch)].map(|(kind, Touch { frame, note, .. })| {
            format!("{} {} it at {}:{}", frame.describe(across_gangs), kind.verb(), note.file, note.line)
        });
        let fix = match touch.note.guarantee {
            Guarantee::Promised => "so the promise of `unsafe(independent)` does not hold",
            _ => "in no fixed order; use `#[acc::atomic]` or a reduction, or give each iteration elements of its own",
        };
        Err(Error::new(ErrorCode::Execution, format!("a race on `{element}`: {first} and {second}, {fix}")))
    }
}

impl Frame {
    fn describe(&self, with_gang: bool) -> String {
        let mut path: Vec<&Frame> = std::iter::successors(Some(self), |frame| frame.parent.as_deref()).collect();
        let gang = path.pop().map_or(0, |gang| gang.number);
        let name = |frame: &&Frame| match &*frame.counters {
            [] => format!("number {}", frame.number),
            counters => counters.iter().map(|(name, value)| format!("{name} = {value}")).collect::<Vec<_>>().join(", "),
        };
        match (path.iter().rev().map(name).collect::<Vec<_>>().join(", "), with_gang) {
            (iteration, _) if iteration.is_empty() => format!("gang {gang}"),
            (iteration, true) => format!("iteration {iteration} of gang {gang}"),
            (iteration, false) => format!("iteration {iteration}"),
        }
    }
}
