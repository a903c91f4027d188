//! The `data` construct (section 2.6.5), and `declare!` in a function.

use crate::base::error::Result;
use crate::data::{Element, Name, Section, Span, Zero};
use crate::events::{Edge, Origin, RuntimeEvent};
use crate::memory::{Accelerator, Claims, Clause};
use crate::state::Operation;
use crate::state::queue::Queue;
use acc_kernels::kernel::Site;
use std::cell::RefCell;

/// A data region in progress. Dropping it releases the clauses that have not been exited, without copying.
pub struct DataRegion {
    site: &'static Site,
    enabled: bool,
    open: Option<Box<RefCell<Open>>>,
}

struct Open {
    accelerator: &'static Accelerator,
    queue: Option<u64>,
    epoch: u64,
    /// While the region is being entered or left. In between, the device may even be shut down.
    operation: Option<Operation>,
    clauses: Vec<Option<(&'static str, Section, Claims)>>,
}

impl DataRegion {
    /// `enabled` is the `if` clause.
    #[inline]
    #[track_caller]
    pub(crate) fn start(site: &'static Site, enabled: bool, queue: Option<Queue>) -> Self {
        let origin = Origin::Directive(site);
        let open = if enabled { origin.check(Operation::on_current(origin, queue)) } else { None }.map(|operation| {
            operation.context.emit(|| RuntimeEvent::EnterData(Edge::Start));
            let (accelerator, queue) = (operation.accelerator, operation.context.queue);
            let epoch = accelerator.epoch();
            Box::new(RefCell::new(Open { accelerator, queue, epoch, operation: Some(operation), clauses: Vec::new() }))
        });
        let region = Self { site, enabled, open };
        region.emit_on_host(RuntimeEvent::EnterData(Edge::Start));
        region
    }

    /// On shared memory a region has its events and nothing between them.
    #[inline]
    fn emit_on_host(&self, event: RuntimeEvent<'static>) {
        if self.enabled && self.open.is_none() {
            self.origin().on_host().emit(|| event);
        }
    }

    fn origin(&self) -> Origin {
        Origin::Directive(self.site)
    }

    #[track_caller]
    pub fn wait(&self, device_number: Option<i128>, queues: &[Queue]) {
        if self.enabled {
            let open = self.open.as_ref().map(|open| open.borrow());
            let operation = open.as_ref().and_then(|open| open.operation.as_ref());
            self.origin().check(Operation::wait_on(operation, device_number, queues));
        }
    }

    /// Enters the next clause. Clauses are numbered from 0 in the order of these calls.
    #[inline]
    #[track_caller]
    pub fn enter<T: Element<M>, M>(
        &self,
        name: &'static str,
        clause: Clause,
        zero: Zero<T, M>,
        data: &[T],
        section: Section,
    ) {
        if self.enabled {
            let data = self.origin().check(section.of(name, Span::of(data)));
            if let Some(open) = &self.open {
                self.origin().check(open.borrow_mut().enter(name, clause, zero.0, data, section));
            }
        }
    }

    /// As for a compute [`Region`](crate::construct::region::Region::vouch).
    #[inline]
    pub fn vouch<T: Element<M>, M, F: Element<N>, N>(&self, whole: &[T], field: &[F]) {
        if let Some(open) = self.open.as_ref().filter(|_| !T::DEEP) {
            open.borrow().accelerator.lock().table.add_field(Span::of(whole), Span::of(field));
        }
    }

    /// Follows the last `enter`.
    #[track_caller]
    pub fn entered(&self) {
        self.emit_on_host(RuntimeEvent::EnterData(Edge::End));
        if let Some(operation) = self.open.as_ref().and_then(|open| open.borrow_mut().operation.take()) {
            self.origin().check(operation.finish());
            operation.context.emit(|| RuntimeEvent::EnterData(Edge::End));
        }
    }

    /// Exits a clause that copies nothing out.
    #[inline]
    pub fn exit<T: Element<M>, M>(&self, clause: usize, data: &[T]) {
        self.leave(clause, Span::of(data), false);
    }

    #[inline]
    pub fn exit_mut<T: Element<M>, M>(&self, clause: usize, data: &mut [T]) {
        self.leave(clause, Span::of_mut(data), true);
    }

    #[inline]
    fn leave(&self, clause: usize, data: Span, mutable: bool) {
        if let Some(open) = &self.open {
            let left = open.borrow_mut().exit(self.origin(), clause, data, mutable);
            self.origin().check_in_drop(left);
        }
    }
}

impl Open {
    fn enter(&mut self, name: &'static str, clause: Clause, zero: bool, data: Span, section: Section) -> Result<()> {
        let operation = self.operation.as_ref().expect("clauses are entered before `entered`");
        // The claims are kept even if the wait after the work fails, so that the destructor finds them.
        operation.run(|work| {
            let claims = Claims::enter(work, Name::explicit(name), clause, zero, data)?;
            self.clauses.push(Some((name, section, claims)));
            Ok(())
        })
    }

    /// A shutdown has ended the region's lifetimes already.
    fn is_over(&self) -> bool {
        self.accelerator.epoch() != self.epoch
    }

    fn exiting(&mut self, origin: Origin) -> Result<&Operation> {
        let operation = match self.operation.take() {
            Some(operation) => operation,
            None => {
                let operation = Operation::begin(self.accelerator, origin, self.queue)?;
                operation.context.emit(|| RuntimeEvent::ExitData(Edge::Start));
                operation
            }
        };
        Ok(self.operation.insert(operation))
    }

    fn exit(&mut self, origin: Origin, clause: usize, data: Span, mutable: bool) -> Result<()> {
        let Some((name, section, _)) = self.clauses[clause] else { return Ok(()) };
        if self.is_over() {
            return Ok(());
        }
        let data = section.of(name, data)?;
        let claims = self.clauses[clause].take().map(|entered| entered.2);
        self.exiting(origin)?;
        let operation = self.operation.as_ref().expect("the region is being left");
        let others: Vec<_> = self.clauses.iter().flatten().map(|entered| &entered.2).collect();
        operation.run(|work| claims.map_or(Ok(()), |claims| claims.exit(work, data, mutable, &others)))
    }

    fn close(&mut self, origin: Origin) -> Result<()> {
        if self.is_over() {
            return Ok(());
        }
        let clauses = std::mem::take(&mut self.clauses).into_iter().flatten();
        let operation = self.exiting(origin)?;
        let released = operation.run(|work| clauses.map(|entered| entered.2.release(work)).fold(Ok(()), Result::and));
        let finished = operation.finish();
        operation.context.emit(|| RuntimeEvent::ExitData(Edge::End));
        released.and(finished)
    }
}

impl Drop for DataRegion {
    #[inline]
    fn drop(&mut self) {
        self.emit_on_host(RuntimeEvent::ExitData(Edge::Start));
        self.emit_on_host(RuntimeEvent::ExitData(Edge::End));
        if let Some(open) = self.open.take() {
            let closed = open.into_inner().close(self.origin());
            self.origin().check_in_drop(closed);
        }
    }
}

/// Borrows a variable for the whole of a data region, so that it is copied out however the region is left. The
/// region's body reaches the variable through [`Guard::place`].
pub struct Guard<'a, V: ?Sized, F: FnMut(&mut V)> {
    place: &'a mut V,
    exit: F,
}

impl<'a, V: ?Sized, F: FnMut(&mut V)> Guard<'a, V, F> {
    #[inline]
    pub fn new(place: &'a mut V, exit: F) -> Self {
        Self { place, exit }
    }

    #[inline]
    pub fn place(&mut self) -> &mut V {
        self.place
    }
}

impl<V: ?Sized, F: FnMut(&mut V)> Drop for Guard<'_, V, F> {
    #[inline]
    fn drop(&mut self) {
        (self.exit)(self.place);
    }
}
