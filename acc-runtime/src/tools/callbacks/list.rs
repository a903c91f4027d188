//! The registered callbacks, and the order in which they are called (sections 5.4 and 5.5).

use super::event::Event;
use crate::events::{self, Edge, EventContext, EventKind, RuntimeEvent, Started, reentry};
use crate::tools::exit;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

#[derive(Clone)]
pub(super) enum Routine {
    Rust(Arc<dyn Fn(&Event<'_>) + Send + Sync>),
    #[cfg(unix)]
    C(super::abi::CCallback),
}

impl Routine {
    fn address(&self) -> usize {
        match self {
            Self::Rust(closure) => Arc::as_ptr(closure).addr(),
            #[cfg(unix)]
            Self::C(function) => *function as usize,
        }
    }

    fn call(&self, event: &Event<'_>) {
        match self {
            Self::Rust(closure) => closure(event),
            // SAFETY: whoever registered it promised that it is a callback.
            #[cfg(unix)]
            Self::C(function) => unsafe { super::abi::call(*function, event) },
        }
    }
}

struct Registration {
    kind: EventKind,
    routine: Routine,
    /// Grows from entry to entry, so that a walk keeps its place while callbacks change the list.
    serial: u64,
    references: usize,
    enabled: bool,
}

pub(super) struct List {
    entries: Vec<Registration>,
    added: u64,
    disabled: bool,
    disabled_kinds: Vec<EventKind>,
}

static LIST: Mutex<List> =
    Mutex::new(List { entries: Vec::new(), added: 0, disabled: false, disabled_kinds: Vec::new() });

thread_local! {
    static THREAD_ENABLED: Cell<bool> = const { Cell::new(true) };
    static TOOL_INFO: Started<usize> = const { Started::new() };
}

fn list() -> MutexGuard<'static, List> {
    LIST.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(super) fn change(change: impl FnOnce(&mut List)) {
    exit::announce();
    let mut list = list();
    change(&mut list);
    events::set_outermost((!list.disabled && !list.entries.is_empty()).then_some(dispatch));
}

impl List {
    fn find(&self, kind: EventKind, routine: &Routine) -> Option<usize> {
        self.entries.iter().position(|entry| entry.kind == kind && entry.routine.address() == routine.address())
    }

    pub fn add(&mut self, kind: EventKind, routine: &Routine) {
        match self.find(kind, routine) {
            Some(at) => self.entries[at].references += 1,
            None => {
                self.added += 1;
                let (routine, serial) = (routine.clone(), self.added);
                self.entries.push(Registration { kind, routine, serial, references: 1, enabled: true });
            }
        }
    }

    pub fn remove(&mut self, kind: EventKind, routine: &Routine) {
        if let Some(at) = self.find(kind, routine) {
            self.entries[at].references -= 1;
            self.entries.retain(|entry| entry.references > 0);
        }
    }

    pub fn toggle(&mut self, kind: EventKind, routine: &Routine, enabled: bool) {
        if let Some(at) = self.find(kind, routine) {
            self.entries[at].enabled = enabled;
        }
    }

    /// The callback to call after the one numbered `last`.
    fn next(&self, kind: EventKind, last: u64, backwards: bool) -> Option<(u64, Routine)> {
        if self.disabled || self.disabled_kinds.contains(&kind) || !THREAD_ENABLED.get() {
            return None;
        }
        let mut due = self.entries.iter().filter(|entry| entry.kind == kind && entry.enabled);
        let entry = if backwards { due.rfind(|it| it.serial < last) } else { due.find(|it| it.serial > last) }?;
        Some((entry.serial, entry.routine.clone()))
    }
}

/// Calls the callbacks of an event, none of them with the list locked.
fn dispatch(context: &EventContext, source: RuntimeEvent<'_>) {
    exit::on_event(context, source);
    let (event, outer) = (Event::new(context, source), reentry::handling());
    // An error callback may shut a device down, which has events of its own. Other callbacks do not hear of what they do.
    if outer.is_some_and(|outer| outer != EventKind::Error || event.kind == EventKind::Error) {
        return;
    }
    let ends = source.edge() == Some(Edge::End);
    if ends {
        event.tool_info.set(Started::end(&TOOL_INFO, source).unwrap_or(0));
    }
    let next = |last| list().next(event.kind, last, ends);
    let mut due = next(if ends { u64::MAX } else { 0 });
    while let Some((serial, routine)) = due {
        reentry::set_handling(Some(event.kind));
        let called = panic::catch_unwind(AssertUnwindSafe(|| routine.call(&event)));
        reentry::set_handling(outer);
        match called {
            Ok(()) => due = next(serial),
            Err(payload) if event.kind == EventKind::Error => panic::resume_unwind(payload),
            Err(_) => {
                crate::base::warn(format_args!(
                    "a callback for {:?} panicked, so the program cannot go on",
                    event.kind
                ));
                std::process::abort();
            }
        }
    }
    if source.edge() == Some(Edge::Start) {
        Started::start(&TOOL_INFO, source, event.tool_info.get());
    }
}

/// Turns all callbacks off or on.
pub fn set_enabled(enabled: bool) {
    change(|list| list.disabled = !enabled);
}

/// Turns all callbacks for one kind of event off or on.
pub fn set_kind_enabled(kind: EventKind, enabled: bool) {
    change(|list| {
        list.disabled_kinds.retain(|&other| other != kind);
        list.disabled_kinds.extend((!enabled).then_some(kind));
    });
}

/// Turns all callbacks off or on for the events of the calling thread.
pub fn set_thread_enabled(enabled: bool) {
    THREAD_ENABLED.set(enabled);
}
