//! Follows one launch: each use of an element goes to the search for races, and is held against its shadow.

use super::race::Races;
use super::shadow::{self, Shadow, Shadows};
use crate::base::error::Result;
use crate::base::os::freeze::snapshot;
use crate::base::warn;
use crate::construct::region::examine::Role;
use crate::construct::region::examine::Serial;
use crate::memory::inbox;
use crate::tools::buffers::{self, Buffer};
use crate::tools::first_time;
use acc_kernels::kernel::Site;
use acc_kernels::watch::{Guarantee, Intent, Signal, Watch};
use std::cell::RefCell;
use std::ops::Range;
use std::sync::MutexGuard;

struct Session {
    site: &'static Site,
    /// They outlive the session.
    buffers: *const [Buffer],
    /// For each buffer, the host's bytes if they are not those of the last transfer.
    changed: Vec<Option<Vec<u8>>>,
    /// For each buffer, whether its reads need no more looking at.
    settled: Vec<bool>,
    shadows: MutexGuard<'static, Shadows>,
    races: Races,
    /// The variables that have been taken as read whole.
    read: Vec<&'static str>,
    gangs: usize,
}

thread_local! {
    static SESSION: RefCell<Option<Session>> = const { RefCell::new(None) };
}

/// Runs a kernel, and returns its first race.
///
/// # Safety
/// The buffers are the kernel's, on a `discrete` device that is locked.
pub(in crate::tools) unsafe fn run(buffers: &[Buffer], site: &'static Site, serial: &Serial<'_>) -> Result<()> {
    struct EndSession;
    impl Drop for EndSession {
        fn drop(&mut self) {
            SESSION.take();
        }
    }
    let mut shadows = shadow::all();
    let changed = buffers.iter().map(|buffer| {
        let (shadow, bytes) = shadows.find(buffer.start.addr(), buffer.host.bytes())?;
        // SAFETY: the variable is borrowed.
        let host = unsafe { snapshot(buffer.host.start, bytes.len()) };
        (host != shadow.synced[bytes] && !inbox::awaits(&buffer.host.host())).then_some(host)
    });
    let (changed, settled) = (changed.collect(), vec![false; buffers.len()]);
    let mut session =
        Session { site, buffers, changed, settled, shadows, races: Races::default(), read: Vec::new(), gangs: 0 };
    for value in buffers.iter().filter(|buffer| buffer.role == Role::Value) {
        session.whole(value.variable, Intent::Read, (site.file, site.line));
    }
    SESSION.set(Some(session));
    let _end = EndSession;
    let listener = |signal: Signal<'_>| SESSION.with_borrow_mut(|it| it.iter_mut().for_each(|it| it.on_event(&signal)));
    // SAFETY: the caller's promise.
    unsafe { serial.run(Watch::new(listener), true) };
    SESSION.take().map_or(Ok(()), |session| session.races.verdict(buffers))
}

/// A file and a line.
type Place = (&'static str, u32);

impl Session {
    fn buffers<'a>(&self) -> &'a [Buffer] {
        // SAFETY: `run` ends the session while it borrows them.
        unsafe { &*self.buffers }
    }

    fn on_event(&mut self, signal: &Signal<'_>) {
        self.races.settle();
        match *signal {
            Signal::Gang => {
                self.races.gang(self.gangs);
                self.gangs += 1;
            }
            Signal::Enter => self.races.enter(),
            Signal::Leave => self.races.leave(),
            Signal::Iteration(counters) => self.races.iteration(counters),
            Signal::Unordered => {}
            Signal::Unseen(_) if self.gangs > 1 => {}
            Signal::Unseen(uses) => {
                uses.iter().for_each(|&(name, intent)| self.whole(name, intent, (self.site.file, self.site.line)));
            }
            Signal::Use { note, intent, address, bytes, origin } => {
                let (buffers, place) = (self.buffers(), (note.file, note.line));
                let found = buffers::find(buffers, address).filter(|_| bytes > 0);
                if let Some(at) = found {
                    let offset = address - buffers[at].start.addr();
                    self.touch(at, offset..buffers[at].host.bytes().min(offset + bytes), intent, Some(place));
                } else if intent == Intent::Read && bytes > 0 && !self.read.contains(&note.variable) {
                    // It is the header of a row, and what is done with that is not seen.
                    self.read.push(note.variable);
                    self.whole(note.variable, intent, place);
                }
                let may_race = !matches!(note.guarantee, Guarantee::Proved | Guarantee::AlwaysAtomic);
                if may_race && (found.is_some() || note.loops > 0) {
                    // SAFETY: the kernel is about to use that memory, and keeps it until its next signal.
                    unsafe { self.races.touch(note, intent, address..address + bytes, origin) };
                }
            }
        }
    }

    /// A use that may reach any element of a variable.
    fn whole(&mut self, variable: &str, intent: Intent, place: Place) {
        let buffers = self.buffers();
        let own = || (0..buffers.len()).filter(|&at| buffers[at].variable == variable);
        let Some(first) = own().next() else { return };
        let intent = match intent {
            Intent::Read | Intent::Glance => intent,
            _ if matches!(buffers[first].role, Role::Read | Role::Value) => Intent::Read,
            _ => intent,
        };
        if matches!(intent, Intent::Read | Intent::Update) {
            let mut is_unwritten = |at: usize| {
                let found = self.shadows.find(buffers[at].start.addr(), buffers[at].host.bytes());
                found.is_some_and(|(shadow, bytes)| shadow.is_unwritten(bytes))
            };
            if own().all(&mut is_unwritten) {
                self.warn_unwritten(first, variable, place);
            }
        }
        own().for_each(|at| self.touch(at, 0..buffers[at].host.bytes(), intent, None));
    }

    /// A use of some bytes of a buffer. Without a place, [`Session::whole`] has looked for unwritten ones.
    fn touch(&mut self, at: usize, part: Range<usize>, intent: Intent, place: Option<Place>) {
        let buffer = &self.buffers()[at];
        let Some((shadow, bytes)) = self.shadows.find(buffer.start.addr() + part.start, part.len()) else { return };
        let host = self.changed[at].as_ref().map(|host| &host[part.clone()]);
        let (reads, is_open) = (matches!(intent, Intent::Read | Intent::Update), !self.settled[at]);
        // A struct that is borrowed mutably is as a rule read as well; numbers are as often just filled.
        let may_read = reads || intent == Intent::Glance || intent == Intent::Borrow && shadow.number.is_none();
        let unwritten = is_open && reads && place.is_some() && shadow.is_unwritten(bytes.clone());
        let stale = host.filter(|_| is_open && may_read).and_then(|host| shadow.first_change(bytes.start, host));
        let stale = stale.map(|offset| (buffer.element(part.start + offset), shadow.last_transfer()));
        if !matches!(intent, Intent::Read | Intent::Glance) {
            shadow.write(bytes, host);
        }
        let (file, line) = place.unwrap_or((self.site.file, self.site.line));
        if unwritten {
            self.warn_unwritten(at, &buffer.element(part.start), (file, line));
        } else if let Some((element, since)) = stale.filter(|_| !self.settled[at]) {
            self.settled[at] = true;
            let (variable, verb) = (buffer.variable, if place.is_some() { "reads" } else { "uses" });
            if first_time("stale", variable, self.site) {
                warn(format_args!(
                    "warning: the kernel {verb} `{element}` at {file}:{line}, but the host has changed it since {since}; \
                     put `acc::update!(device({variable}))` after the change"
                ));
            }
        }
    }

    fn warn_unwritten(&mut self, at: usize, element: &str, (file, line): Place) {
        let (buffer, site) = (&self.buffers()[at], self.site);
        self.settled[at] = true;
        let found =
            self.shadows.find(buffer.start.addr(), 1).filter(|_| first_time("unwritten", buffer.variable, site));
        if let Some((Shadow { created, .. }, _)) = found {
            warn(format_args!(
                "warning: the kernel reads `{element}` at {file}:{line} before it is written: `create` or `copyout` at \
                 {created} gave it no value; use `copyin`, `copy` or `zero:`, or `acc::update!(device({}))`",
                buffer.variable
            ));
        }
    }
}
