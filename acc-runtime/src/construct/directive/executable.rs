//! `enter_data!`, `exit_data!`, `update!` and `wait!`, and the routines that do the same.

use crate::base::error::Result;
use crate::data::{Element, Name, Section, Span, Zero};
use crate::events::{Edge, Origin, RuntimeEvent};
use crate::memory::{Clause, Key, LockedDevice};
use crate::state::Operation;
use crate::state::queue::Queue;
use std::ops::Range;

/// What a directive or a routine does to each buffer of a variable.
#[derive(Clone, Copy)]
pub(crate) enum Action {
    /// `copyin`, `create` or `attach`.
    Enter {
        clause: Clause,
        zero: bool,
    },
    Exit {
        copy_out: bool,
        finalize: bool,
    },
    Detach {
        finalize: bool,
    },
    Update {
        to_host: bool,
    },
}

/// The actions of the data routines.
impl Action {
    pub const COPYIN: Self = Self::Enter { clause: Clause::CopyIn, zero: false };
    pub const CREATE: Self = Self::Enter { clause: Clause::Create, zero: false };
    pub const ATTACH: Self = Self::Enter { clause: Clause::Attach, zero: false };
    pub const COPYOUT: Self = Self::Exit { copy_out: true, finalize: false };
    pub const COPYOUT_FINALIZE: Self = Self::Exit { copy_out: true, finalize: true };
    pub const DELETE: Self = Self::Exit { copy_out: false, finalize: false };
    pub const DELETE_FINALIZE: Self = Self::Exit { copy_out: false, finalize: true };
    pub const DETACH: Self = Self::Detach { finalize: false };
    pub const DETACH_FINALIZE: Self = Self::Detach { finalize: true };
    pub const UPDATE_DEVICE: Self = Self::Update { to_host: false };
    pub const UPDATE_SELF: Self = Self::Update { to_host: true };

    /// Does it as a routine. If it copies to the host, `data` is a mutable borrow.
    #[track_caller]
    pub fn run(self, origin: Origin, data: Span, queue: Option<Queue>) {
        let at_edge = match self {
            Self::Enter { .. } => RuntimeEvent::EnterData,
            Self::Exit { .. } | Self::Detach { .. } => RuntimeEvent::ExitData,
            Self::Update { .. } => RuntimeEvent::Update,
        };
        let routine = Executable::start(origin, Some(at_edge), queue);
        routine.apply("", self, data, Section::WHOLE);
        routine.end();
    }
}

/// A directive in progress: `wait` for its wait clauses, a call for each variable, then `end`.
pub struct Executable {
    origin: Origin,
    operation: Option<Operation>,
    at_edge: Option<fn(Edge) -> RuntimeEvent<'static>>,
    /// The clauses `finalize` and `if_present`.
    pub finalize: bool,
    pub if_present: bool,
}

impl Executable {
    #[track_caller]
    pub(crate) fn start(
        origin: Origin,
        at_edge: Option<fn(Edge) -> RuntimeEvent<'static>>,
        queue: Option<Queue>,
    ) -> Self {
        let operation = origin.check(Operation::on_current(origin, queue));
        let started = Self { origin, operation, at_edge, finalize: false, if_present: false };
        started.emit(Edge::Start);
        started
    }

    fn emit(&self, edge: Edge) {
        if let Some(at_edge) = self.at_edge {
            self.operation.as_ref().map_or(self.origin.on_host(), |operation| operation.context).emit(|| at_edge(edge));
        }
    }

    /// No queues means all of them.
    #[track_caller]
    pub fn wait(&self, device_number: Option<i128>, queues: &[Queue]) {
        self.origin.check(Operation::wait_on(self.operation.as_ref(), device_number, queues));
    }

    /// The rows of an outer subscript, as in `update!(self(rows[1..n][..m]))`.
    #[track_caller]
    pub fn rows(&self, name: &'static str, len: usize, section: Section) -> Range<usize> {
        self.origin.check(section.indices(name, len))
    }

    /// `copyin`, `create` or `attach`.
    #[track_caller]
    pub fn enter<T: Element<M>, M>(
        &self,
        name: &'static str,
        clause: Clause,
        zero: Zero<T, M>,
        data: &[T],
        section: Section,
    ) {
        self.apply(name, Action::Enter { clause, zero: zero.0 }, Span::of(data), section);
    }

    #[track_caller]
    pub fn copy_out<T: Element<M>, M>(&self, name: &'static str, data: &mut [T], section: Section) {
        self.apply(name, Action::Exit { copy_out: true, finalize: self.finalize }, Span::of_mut(data), section);
    }

    #[track_caller]
    pub fn delete<T: Element<M>, M>(&self, name: &'static str, data: &[T], section: Section) {
        self.apply(name, Action::Exit { copy_out: false, finalize: self.finalize }, Span::of(data), section);
    }

    #[track_caller]
    pub fn detach<T: Element<M>, M>(&self, name: &'static str, data: &[T], section: Section) {
        self.apply(name, Action::Detach { finalize: self.finalize }, Span::of(data), section);
    }

    #[track_caller]
    pub fn update_device<T: Element<M>, M>(&self, name: &'static str, data: &[T], section: Section) {
        self.apply(name, Action::UPDATE_DEVICE, Span::of(data), section);
    }

    #[track_caller]
    pub fn update_self<T: Element<M>, M>(&self, name: &'static str, data: &mut [T], section: Section) {
        self.apply(name, Action::UPDATE_SELF, Span::of_mut(data), section);
    }

    #[track_caller]
    fn apply(&self, name: &'static str, action: Action, data: Span, section: Section) {
        let data = self.origin.check(section.of(name, data));
        let Some(operation) = &self.operation else { return };
        let (name, buffers) = (Name::explicit(name), self.origin.check(data.buffers()));
        let required = match action {
            // The directive passes over absent data (2.7.8); the routines report it (3.2.19).
            Action::Exit { .. } => matches!(self.origin, Origin::Routine(..)),
            Action::Update { .. } => !self.if_present,
            Action::Enter { .. } | Action::Detach { .. } => false,
        };
        let each = |work: &mut LockedDevice<'_>, act: &dyn Fn(&mut LockedDevice<'_>, Key, Span) -> Result<()>| {
            buffers.iter().try_for_each(|&buffer| match work.state.table.find(name, buffer)? {
                Some(key) => act(work, key, buffer),
                None if required => Err(name.not_present()),
                None => Ok(()),
            })
        };
        let lower = |counter: &mut usize, finalize| *counter = if finalize { 0 } else { counter.saturating_sub(1) };
        self.origin.check(operation.run(|work| match action {
            Action::Enter { clause, zero } => enter_all(work, name, clause, zero, &buffers),
            Action::Exit { copy_out, finalize } => each(work, &|work, key, buffer| {
                let dynamic = &mut work.state.table[key].dynamic;
                if *dynamic == 0 {
                    return Ok(());
                }
                lower(dynamic, finalize);
                work.leave(key, copy_out.then_some((name, buffer)))
            }),
            Action::Detach { finalize } => each(work, &|work, key, _| {
                lower(&mut work.state.table[key].attachments, finalize);
                Ok(())
            }),
            Action::Update { to_host } => each(work, &|work, key, buffer| {
                let address = work.state.table[key].typed_address(name, buffer)?;
                if to_host { work.download(name, address, buffer) } else { work.upload(name, buffer, address) }
            }),
        }));
    }

    #[track_caller]
    pub fn end(self) {
        self.origin.check(self.operation.as_ref().map_or(Ok(()), Operation::finish));
        self.emit(Edge::End);
    }
}

/// Enters all buffers, or none if one fails.
fn enter_all(work: &mut LockedDevice<'_>, name: Name, clause: Clause, zero: bool, buffers: &[Span]) -> Result<()> {
    let count = usize::from(clause != Clause::Attach);
    let mut entered = Vec::new();
    for &buffer in buffers {
        match work.enter(name, clause, zero, buffer) {
            Ok(key) => entered.extend(key.inspect(|&key| work.state.table[key].dynamic += count)),
            Err(error) => {
                for key in entered {
                    work.state.table[key].dynamic -= count;
                    work.leave(key, None)?;
                }
                return Err(error);
            }
        }
    }
    Ok(())
}
