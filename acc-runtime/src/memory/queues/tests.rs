//! The queues under loom: threads submit and wait in every interleaving, on a device that checks the order.

use super::{Access, Queues, overlap, settle};
use crate::backend::{Address, Device, Launch, Properties, Stream, StreamEvent, Transfer};
use crate::base::error::{Error, ErrorCode, Result};
use loom::sync::Mutex;
use std::collections::BTreeSet;
use std::sync::Arc;

/// Pieces of work, by their place in [`Model::work`].
type Set = BTreeSet<usize>;

/// What CUDA promises of streams and events, and no more.
#[derive(Default)]
struct Model {
    work: Vec<Access>,
    /// What each stream's next work comes after.
    streams: Vec<Set>,
    events: Vec<Set>,
    /// What a wait has seen the end of.
    finished: Set,
    /// How many waits fail before they have waited.
    failures: usize,
}

struct Checker(Mutex<Model>);

impl Checker {
    fn with<R>(&self, change: impl FnOnce(&mut Model) -> R) -> Result<R> {
        Ok(change(&mut self.0.lock().unwrap()))
    }
}

/// Defines the methods that queues never call.
macro_rules! unused {
    ($(($($keyword:tt)*) $name:ident($($parameter:ty),*) -> $result:ty;)*) => {$(
        $($keyword)* $name(&self, $(_: $parameter),*) -> $result {
            unreachable!()
        }
    )*};
}

impl Device for Checker {
    fn create_stream(&self) -> Result<Stream> {
        self.with(|model| model.streams.push(Set::new()))?;
        self.with(|model| Stream(model.streams.len() - 1))
    }

    fn create_event(&self) -> Result<StreamEvent> {
        self.with(|model| model.events.push(Set::new()))?;
        self.with(|model| StreamEvent(model.events.len() - 1))
    }

    unsafe fn record(&self, event: StreamEvent, stream: Stream) -> Result<()> {
        self.with(|model| model.events[event.0] = model.streams[stream.0].clone())
    }

    unsafe fn wait_event(&self, stream: Stream, event: StreamEvent) -> Result<()> {
        self.with(|model| model.streams[stream.0].extend(&model.events[event.0]))
    }

    unsafe fn synchronize(&self, stream: Stream) -> Result<()> {
        self.with(|model| {
            if model.failures > 0 {
                model.failures -= 1;
                return Err(Error::new(ErrorCode::System, "the wait failed"));
            }
            model.finished.extend(&model.streams[stream.0]);
            Ok(())
        })?
    }

    unused! {
        (fn) properties() -> &Properties;
        (fn) init() -> Result<()>;
        (fn) shutdown() -> Result<()>;
        (fn) free_memory() -> Result<usize>;
        (fn) allocate(usize) -> Result<Address>;
        (fn) allocate_pinned(usize) -> Result<*mut u8>;
        (fn) set_globals(Address) -> ();
        (unsafe fn) free(Address, usize) -> Result<()>;
        (unsafe fn) free_pinned(*mut u8, usize) -> Result<()>;
        (unsafe fn) destroy_stream(Stream) -> Result<()>;
        (unsafe fn) destroy_event(StreamEvent) -> Result<()>;
        (unsafe fn) transfer(Stream, Transfer, usize) -> Result<()>;
        (unsafe fn) launch(Stream, &Launch<'_>) -> Result<()>;
        (unsafe fn) is_idle(Stream) -> Result<bool>;
        (unsafe fn) has_passed(StreamEvent) -> Result<bool>;
    }
}

impl AsMut<Queues> for Queues {
    fn as_mut(&mut self) -> &mut Self {
        self
    }
}

/// The calls that directives make, with their locking.
struct Engine {
    device: Checker,
    queues: Mutex<Queues>,
}

impl Engine {
    fn open(&self, number: Option<u64>) -> usize {
        self.queues.lock().unwrap().open(&self.device, number).unwrap()
    }

    /// Queues work, checks that it comes after all that conflicts with it, and returns its number.
    fn submit(&self, queue: usize, start: usize, write: bool) -> usize {
        let (access, mut number) = (Access::new(start, 8, write), 0);
        let work = |stream: Stream| {
            self.device.with(|model| {
                for (earlier, _) in model.work.iter().enumerate().filter(|(_, other)| other.conflicts(&access)) {
                    assert!(model.finished.contains(&earlier) || model.streams[stream.0].contains(&earlier), "a race");
                }
                number = model.work.len();
                model.work.push(access.clone());
                model.streams[stream.0].insert(number);
            })
        };
        self.queues.lock().unwrap().submit(&self.device, queue, std::slice::from_ref(&access), work).unwrap();
        number
    }

    /// Waits, and checks that this work has run unless the wait says otherwise.
    fn wait(&self, queue: usize, work: usize) -> Result<()> {
        // SAFETY: the checker takes any stream.
        Queues::wait(&|| self.queues.lock().unwrap(), queue, &|_, stream| unsafe { settle(&self.device, stream) })?;
        self.device.with(|model| assert!(model.finished.contains(&work), "a wait has returned too soon"))
    }

    /// Checks that the pool would not free memory that work still uses.
    fn check_reuse(&self, start: usize) {
        let (queues, memory) = (self.queues.lock().unwrap(), start..start + 8);
        if !queues.in_use(&memory, None) {
            let model = self.device.0.lock().unwrap();
            let mut users = model.work.iter().enumerate().filter(|(_, access)| overlap(&access.range, &memory));
            assert!(users.all(|(number, _)| model.finished.contains(&number)), "memory is freed too soon");
        }
    }
}

fn two_threads(failures: usize, first: fn(&Engine), second: fn(&Engine)) {
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(3);
    builder.check(move || {
        let device = Checker(Mutex::new(Model { failures, ..Model::default() }));
        let engine = Arc::new(Engine { device, queues: Mutex::default() });
        let start = |work: fn(&Engine)| {
            let engine = Arc::clone(&engine);
            loom::thread::Builder::new().stack_size(1 << 14).spawn(move || work(&engine)).unwrap()
        };
        [start(first), start(second)].into_iter().for_each(|thread| thread.join().unwrap());
    });
}

#[test]
fn a_wait_does_not_cover_work_that_is_queued_meanwhile() {
    let waits = |engine: &Engine| {
        let queue = engine.open(Some(1));
        engine.wait(queue, engine.submit(queue, 0, true)).unwrap();
        engine.check_reuse(16);
    };
    two_threads(0, waits, |engine| {
        engine.submit(engine.open(Some(1)), 16, true);
        engine.submit(engine.open(Some(2)), 20, false);
    });
}

#[test]
fn synchronous_directives_of_two_threads_are_put_in_order() {
    let directives = |engine: &Engine| {
        for write in [true, false] {
            let queue = engine.open(None);
            engine.wait(queue, engine.submit(queue, 0, write)).unwrap();
            engine.queues.lock().unwrap().close(queue);
        }
    };
    two_threads(0, directives, directives);
}

#[test]
fn queues_that_wait_for_each_other_can_be_waited_for() {
    fn cross(engine: &Engine, own: u64, other: u64) {
        let (own, other) = (engine.open(Some(own)), engine.open(Some(other)));
        let work = engine.submit(other, 0, true);
        engine.queues.lock().unwrap().order(&engine.device, own, other).unwrap();
        engine.wait(own, work).unwrap();
    }
    two_threads(0, |engine| cross(engine, 1, 2), |engine| cross(engine, 2, 1));
}

#[test]
fn a_wait_that_fails_frees_nothing() {
    let fails = |engine: &Engine| {
        let queue = engine.open(Some(1));
        assert!(engine.wait(queue, engine.submit(queue, 0, true)).is_err());
        engine.check_reuse(0);
    };
    two_threads(2, fails, |engine| _ = engine.submit(engine.open(Some(2)), 4, true));
}
