//! Async downloads that wait in pinned memory until `offload` borrows their variable again.
//!
//! The macro opens an inbox for an array over a stretch of code in which only directives use that array. Nothing
//! is written through a stored address: a download goes only into the borrow that `deliver` is given.

use super::allocator::Block;
use super::ranges::{overlap, within};
use super::{Accelerator, LockedDevice};
use crate::backend::Stream;
use crate::base::current_device;
use crate::base::error::Result;
use crate::data::{Element, Span};
use crate::events::{EventContext, Origin};
use acc_kernels::kernel::Site;
use std::any::TypeId;
use std::cell::RefCell;
use std::marker::PhantomData;
use std::ops::Range;

struct StagedDownload {
    host: Range<usize>,
    kind: TypeId,
    staging: Block,
    accelerator: &'static Accelerator,
    context: EventContext,
    queue: usize,
    stream: Stream,
}

#[derive(Default)]
struct Inboxes {
    open: Vec<Range<usize>>,
    /// In the order of their directives.
    downloads: Vec<StagedDownload>,
}

thread_local! {
    static INBOXES: RefCell<Inboxes> = const { RefCell::new(Inboxes { open: Vec::new(), downloads: Vec::new() }) };
}

/// A thread that is ending has no inboxes.
fn read<R: Default>(visit: impl FnOnce(&Inboxes) -> R) -> R {
    INBOXES.try_with(|inboxes| visit(&inboxes.borrow())).unwrap_or_default()
}

/// Whether a download into this memory is still to be delivered.
pub(crate) fn awaits(host: &Range<usize>) -> bool {
    read(|inboxes| inboxes.downloads.iter().any(|download| overlap(&download.host, host)))
}

/// Whether a download goes to an inbox. A synchronous one does if it must not overtake an earlier one.
pub(crate) fn takes(to: Span, asynchronous: bool) -> bool {
    // A panic drops the inbox undelivered, and an inbox delivers only its own type.
    !std::thread::panicking()
        && !to.kind.is_untyped()
        && read(|inboxes| inboxes.open.iter().any(|open| within(&to.host(), open)))
        && (asynchronous || awaits(&to.host()))
}

pub(super) fn stage(work: &mut LockedDevice<'_>, to: Span, staging: Block) {
    work.state.users += 1;
    let (accelerator, context, queue) = (work.accelerator, work.context, work.queue);
    let stream = work.state.queues.all[queue].stream;
    let download = StagedDownload { host: to.host(), kind: to.kind.id, staging, accelerator, context, queue, stream };
    INBOXES.with_borrow_mut(|inboxes| inboxes.downloads.push(download));
}

/// Brings a copy of `span` up to date with the downloads that its memory has not received yet.
///
/// # Safety
/// `copy` has room for the span.
pub(super) unsafe fn overlay(span: Span, copy: *mut u8) -> Result<()> {
    let host = span.host();
    let apply = |download: &StagedDownload| {
        // The download's device may be locked by this thread or another, so ask the back end directly.
        // SAFETY: a download counts as a user of its device, which keeps the stream alive.
        while !unsafe { download.accelerator.device.is_idle(download.stream) }? {
            std::thread::yield_now();
        }
        let (start, end) = (host.start.max(download.host.start), host.end.min(download.host.end));
        // SAFETY: both hold `start..end`, and the download has run.
        unsafe {
            let from = download.staging.pointer().add(start - download.host.start);
            copy.add(start - host.start).copy_from_nonoverlapping(from, end - start);
        }
        Ok(())
    };
    let relevant = |download: &&StagedDownload| download.kind == span.kind.id && overlap(&download.host, &host);
    read(|inboxes| inboxes.downloads.iter().filter(relevant).try_for_each(apply).err()).map_or(Ok(()), Err)
}

/// Deep data with more buffers waits at its directive, since the inboxes are searched from end to end.
const MOST_BUFFERS: usize = 64;

/// Collects the async downloads into one variable. Dropping it, as a panic does, discards them.
pub struct Inbox {
    site: &'static Site,
    buffers: Vec<Range<usize>>,
    this_thread: PhantomData<*const ()>,
}

impl Inbox {
    /// A kernel takes a single value from the host, so that gets an inbox only if one directive has it `alone`.
    #[inline]
    pub fn open<T: Element<M>, M>(site: &'static Site, data: &[T], alone: bool) -> Self {
        let is_wanted = (alone || T::DEEP || data.len() > 1) && !current_device::shares_memory();
        Self { site, buffers: if is_wanted { claim(Span::of(data)) } else { Vec::new() }, this_thread: PhantomData }
    }

    /// Waits for the downloads and stores them.
    #[inline]
    #[track_caller]
    pub fn deliver<T: Element<M>, M>(mut self, data: &mut [T]) {
        if !self.buffers.is_empty() {
            Origin::Directive(self.site).check(Span::of_mut(data).buffers().and_then(|buffers| self.close(&buffers)));
        }
    }

    fn close(&mut self, data: &[Span]) -> Result<()> {
        let buffers = std::mem::take(&mut self.buffers);
        let downloads: Vec<StagedDownload> = INBOXES.with_borrow_mut(|inboxes| {
            inboxes.open.retain(|open| !buffers.contains(open));
            inboxes
                .downloads
                .extract_if(.., |download| buffers.iter().any(|buffer| within(&download.host, buffer)))
                .collect()
        });
        downloads.into_iter().map(|download| download.deliver(data)).fold(Ok(()), Result::and)
    }
}

/// Opens for the buffers of `data`, and returns them. An inbox further out keeps its own, so that the order holds.
fn claim(data: Span) -> Vec<Range<usize>> {
    // The directive that follows reports data that is refused.
    let mut buffers: Vec<_> = data.buffers().into_iter().flatten().map(Span::host).collect();
    let is_small = buffers.len() <= MOST_BUFFERS;
    let open = |inboxes: &RefCell<Inboxes>| {
        let open = &mut inboxes.borrow_mut().open;
        buffers.retain(|buffer| !open.iter().any(|open| overlap(open, buffer)));
        open.extend(buffers.iter().cloned());
    };
    if is_small && INBOXES.try_with(open).is_ok() { buffers } else { Vec::new() }
}

impl StagedDownload {
    fn deliver(self, data: &[Span]) -> Result<()> {
        let mut result = Ok(());
        if let Some(data) = data.iter().find(|data| data.kind.id == self.kind && within(&self.host, &data.host())) {
            let offset = self.host.start - data.host().start;
            result = self.accelerator.wait(self.context, self.queue, true);
            if result.is_ok() && offset.is_multiple_of(data.kind.size) {
                // SAFETY: whole elements of this type have arrived, and they lie within a mutable borrow.
                unsafe { data.start.add(offset).copy_from_nonoverlapping(self.staging.pointer(), self.host.len()) };
            }
        }
        let mut work = self.accelerator.work(self.context, self.queue);
        work.recycle(self.staging);
        self.accelerator.release(work.state);
        result
    }
}

impl Drop for Inbox {
    #[inline]
    fn drop(&mut self) {
        if !self.buffers.is_empty() {
            Origin::Directive(self.site).check_in_drop(self.close(&[]));
        }
    }
}

/// Whether this thread has downloads on their way.
pub(crate) fn any_undelivered() -> bool {
    read(|inboxes| !inboxes.downloads.is_empty())
}
