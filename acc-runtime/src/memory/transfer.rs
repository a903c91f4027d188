//! Moves bytes without using host memory after its borrow has ended.

use super::queues::Access;
use super::{LockedDevice, inbox};
use crate::backend::{Address, Transfer};
use crate::base::error::Result;
use crate::data::{Name, Span};
use crate::events::{Bytes, RuntimeEvent, hooks};
use std::mem::MaybeUninit;

impl LockedDevice<'_> {
    pub fn upload(&mut self, name: Name, from: Span, to: Address) -> Result<()> {
        let bytes = from.bytes();
        let context = self.context;
        let work = || {
            if context.queue.is_none() && !inbox::awaits(&from.host()) {
                self.borrows_host = true;
                let transfer = Transfer::Upload { from: from.start, to };
                return self.transfer(transfer, bytes, &[Access::new(to, bytes, true)]);
            }
            self.upload_staged(to, bytes, |staging| {
                // SAFETY: the span is a live borrow, and the staging buffer is as long.
                unsafe {
                    staging.copy_from_nonoverlapping(from.start, bytes);
                    inbox::overlay(from, staging)
                }
            })
        };
        context.around(|edge| RuntimeEvent::Upload(edge, Bytes::of(name, from.host(), to)), work)?;
        if let Some(hooks) = hooks::memory() {
            hooks.uploaded(&context, from, to);
        }
        Ok(())
    }

    /// Uploads bytes of the runtime's own.
    pub fn upload_bytes(&mut self, to: Address, bytes: &[MaybeUninit<u8>]) -> Result<()> {
        let fill = |staging: *mut u8| {
            // SAFETY: the staging buffer is as long.
            unsafe { staging.copy_from_nonoverlapping(bytes.as_ptr().cast(), bytes.len()) };
            Ok(())
        };
        if bytes.is_empty() { Ok(()) } else { self.upload_staged(to, bytes.len(), fill) }
    }

    /// Uploads the `bytes` that `fill` writes to a pinned buffer. It never blocks.
    pub fn upload_staged(&mut self, to: Address, bytes: usize, fill: impl FnOnce(*mut u8) -> Result<()>) -> Result<()> {
        let staging = self.allocate_pinned(bytes)?;
        let accesses = [Access::new(staging.address, bytes, false), Access::new(to, bytes, true)];
        let transfer = Transfer::Upload { from: staging.pointer(), to };
        let result = fill(staging.pointer()).and_then(|()| self.transfer(transfer, bytes, &accesses));
        self.recycle(staging);
        result
    }

    /// Downloads into a mutable span: later if an inbox is open for it, or else before its borrow ends.
    pub fn download(&mut self, name: Name, from: Address, to: Span) -> Result<()> {
        let bytes = to.bytes();
        let context = self.context;
        let work = || {
            let source = Access::new(from, bytes, false);
            if !inbox::takes(to, context.queue.is_some()) {
                self.borrows_host = true;
                return self.transfer(Transfer::Download { from, to: to.start }, bytes, &[source]);
            }
            let staging = self.allocate_pinned(bytes)?;
            let accesses = [source, Access::new(staging.address, bytes, true)];
            match self.transfer(Transfer::Download { from, to: staging.pointer() }, bytes, &accesses) {
                Ok(()) => inbox::stage(self, to, staging),
                Err(error) => {
                    self.recycle(staging);
                    return Err(error);
                }
            }
            Ok(())
        };
        if let Some(hooks) = hooks::memory() {
            hooks.downloading(&context, name, from, to);
        }
        context.around(|edge| RuntimeEvent::Download(edge, Bytes::of(name, to.host(), from)), work)
    }

    pub fn zero(&mut self, to: Address, bytes: usize) -> Result<()> {
        self.transfer(Transfer::Zero { to }, bytes, &[Access::new(to, bytes, true)])
    }

    pub fn copy_within(&mut self, from: Address, to: Address, bytes: usize) -> Result<()> {
        let accesses = [Access::new(from, bytes, false), Access::new(to, bytes, true)];
        self.transfer(Transfer::Within { from, to }, bytes, &accesses)
    }

    fn transfer(&mut self, transfer: Transfer, bytes: usize, accesses: &[Access]) -> Result<()> {
        if bytes == 0 {
            return Ok(());
        }
        let device = self.device();
        // SAFETY: device and pinned memory are the runtime's own and are put in order by `submit`. For other host
        // memory `borrows_host` is set, so the queue is synchronised before the borrow ends.
        self.state
            .queues
            .submit(device, self.queue, accesses, |stream| unsafe { device.transfer(stream, transfer, bytes) })
    }
}
