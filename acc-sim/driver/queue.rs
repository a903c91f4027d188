//! The order of queued work, as vector clocks over streams.
//!
//! A task's clock names everything that must precede it. That serves twice: to wait for a clock is to run exactly the
//! tasks it covers, and two tasks can race only if neither's clock covers the other.

use std::collections::VecDeque;

use crate::handle::Handle;
use crate::work::Work;

/// For each stream, how many of its tasks are covered.
#[derive(Clone, Default)]
pub struct Clock(Vec<u64>);

/// A task's stream and its number in that stream.
#[derive(Clone, Copy)]
pub struct Ticket(usize, u64);

impl Clock {
    pub fn join(&mut self, other: &Self) {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        self.0.iter_mut().zip(&other.0).for_each(|(mine, &theirs)| *mine = theirs.max(*mine));
    }

    pub fn covers(&self, Ticket(stream, number): Ticket) -> bool {
        self.0.get(stream).copied().unwrap_or(0) >= number
    }

    fn includes(&self, other: &Self) -> bool {
        other.0.iter().enumerate().all(|(stream, &number)| self.covers(Ticket(stream, number)))
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    /// A context's default stream, which takes turns with its blocking streams.
    Legacy,
    Blocking,
    NonBlocking,
}

pub struct Stream {
    pub context: Handle,
    pub mode: Mode,
    pub is_open: bool,
    /// Everything that the stream's next task follows.
    pub clock: Clock,
}

pub struct Task {
    pub ticket: Ticket,
    pub clock: Clock,
    pub context: Handle,
    pub work: Work,
}

#[derive(Default)]
pub struct Queue {
    pub streams: Vec<Stream>,
    /// In the order of submission, which respects every dependence.
    pending: VecDeque<Task>,
    /// Everything that the host has waited for.
    host: Clock,
    /// Queries answered with "not ready" since work was last submitted.
    pub polls: u32,
}

impl Queue {
    pub fn open(&mut self, context: Handle, mode: Mode) -> usize {
        // Reusing the entry of a finished stream keeps clocks short.
        let is_spent = |stream: &Stream| !stream.is_open && self.host.includes(&stream.clock);
        let index = self.streams.iter().position(is_spent).unwrap_or(self.streams.len());
        let stream = Stream { context, mode, is_open: true, clock: self.host.clone() };
        match self.streams.get_mut(index) {
            Some(spent) => *spent = stream,
            None => self.streams.push(stream),
        }
        index
    }

    /// Everything that a task submitted to `stream` now would follow.
    pub fn frontier(&self, stream: usize) -> Clock {
        let Stream { context, mode, .. } = self.streams[stream];
        let takes_turns =
            |other| matches!((mode, other), (Mode::Legacy, Mode::Blocking) | (Mode::Blocking, Mode::Legacy));
        let mut clock = self.all_of(|other| other.context == context && takes_turns(other.mode));
        clock.join(&self.streams[stream].clock);
        clock
    }

    /// Everything submitted to the chosen streams.
    pub fn all_of(&self, chosen: impl Fn(&Stream) -> bool) -> Clock {
        let mut clock = self.host.clone();
        self.streams.iter().filter(|stream| chosen(stream)).for_each(|stream| clock.join(&stream.clock));
        clock
    }

    pub fn submit(&mut self, stream: usize, work: Work) -> Clock {
        let mut clock = self.frontier(stream);
        clock.0.resize(self.streams.len(), 0);
        clock.0[stream] += 1;
        self.streams[stream].clock = clock.clone();
        let (ticket, context) = (Ticket(stream, clock.0[stream]), self.streams[stream].context);
        self.pending.push_back(Task { ticket, clock: clock.clone(), context, work });
        self.polls = 0;
        clock
    }

    pub fn pending(&self) -> impl Iterator<Item = &Task> {
        self.pending.iter()
    }

    /// Removes the tasks that `clock` covers, to be run in the order given.
    pub fn take(&mut self, clock: &Clock) -> VecDeque<Task> {
        let due;
        (due, self.pending) = self.pending.drain(..).partition(|task| clock.covers(task.ticket));
        due
    }

    /// Puts all later work after `clock`, which the host has seen complete.
    pub fn observe(&mut self, clock: &Clock) {
        self.host.join(clock);
    }
}
