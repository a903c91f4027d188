//! Keeps freed device memory and pinned memory for reuse, since a driver's allocator is slow and may block.

use super::LockedDevice;
use crate::backend::{ALIGNMENT, Address};
use crate::base::error::{Error, ErrorCode, Result};
use crate::events::{Bytes, RuntimeEvent};
use std::collections::{HashMap, VecDeque};
use std::ops::Range;
use std::ptr;

/// Beyond this much pinned memory, the host waits for buffers to come free.
const MOST_PINNED: usize = 512 << 20;
/// How many spare blocks of a size are looked at before a new one is allocated.
const CANDIDATES: usize = 16;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum MemorySpace {
    Device,
    Pinned,
}

/// One allocation of the back end.
pub(crate) struct Block {
    pub address: Address,
    pub bytes: usize,
    pub space: MemorySpace,
}

impl Block {
    pub fn range(&self) -> Range<usize> {
        self.address..self.address + self.bytes
    }

    pub fn aligned(&self, align: usize) -> Address {
        self.address.next_multiple_of(align)
    }

    pub fn pointer(&self) -> *mut u8 {
        ptr::with_exposed_provenance_mut(self.address)
    }

    fn described(&self) -> Bytes {
        Bytes { variable: "", count: self.bytes, host: 0, device: self.address, implicit: true }
    }
}

#[derive(Default)]
pub(crate) struct BlockCache {
    spare: HashMap<usize, VecDeque<Block>>,
    pub spare_bytes: usize,
    allocated_bytes: usize,
}

/// Eight sizes to each power of two, so that at most an eighth is wasted.
fn size_class(bytes: usize) -> usize {
    let step = (1 << bytes.ilog2() >> 3).max(ALIGNMENT);
    bytes.checked_next_multiple_of(step).unwrap_or(bytes)
}

impl LockedDevice<'_> {
    /// Device memory whose [`Block::aligned`] address has room for `bytes`, which is not 0.
    pub fn allocate(&mut self, bytes: usize, align: usize) -> Result<Block> {
        let bytes = bytes.saturating_add(align.saturating_sub(ALIGNMENT));
        // Work on this queue runs in order anyway; taking what another queue still uses would tie the two together.
        if let Some(block) = self.reuse(MemorySpace::Device, bytes, Some(self.queue)) {
            return Ok(block);
        }
        if self.state.memory.spare_bytes > self.device().properties().memory / 8 {
            self.trim(MemorySpace::Device)?;
        }
        self.fresh(MemorySpace::Device, bytes)
    }

    /// Pinned memory that no queued work uses.
    pub fn allocate_pinned(&mut self, bytes: usize) -> Result<Block> {
        if let Some(block) = self.reuse(MemorySpace::Pinned, bytes, None) {
            return Ok(block);
        }
        if self.state.pinned.allocated_bytes > MOST_PINNED && self.state.pinned.spare_bytes > 0 {
            self.drain();
            if let Some(block) = self.reuse(MemorySpace::Pinned, bytes, None) {
                return Ok(block);
            }
            self.trim(MemorySpace::Pinned)?;
        }
        self.fresh(MemorySpace::Pinned, bytes)
    }

    /// Queued work may still use the block.
    pub fn recycle(&mut self, block: Block) {
        let cache = self.cache(block.space);
        cache.spare_bytes += block.bytes;
        cache.spare.entry(block.bytes).or_default().push_back(block);
    }

    /// Gives the spare blocks that no work uses back to the back end.
    pub fn trim(&mut self, space: MemorySpace) -> Result<()> {
        let spare = std::mem::take(&mut self.cache(space).spare);
        self.cache(space).spare_bytes = 0;
        let mut result = Ok(());
        for block in spare.into_values().flatten() {
            if self.state.queues.in_use(&block.range(), None) {
                self.recycle(block);
                continue;
            }
            self.cache(space).allocated_bytes -= block.bytes;
            result = result.and(if space == MemorySpace::Pinned {
                // SAFETY: the back end allocated it so, and no queue's log has it.
                unsafe { self.device().free_pinned(block.pointer(), block.bytes) }
            } else {
                self.context.emit(|| RuntimeEvent::Free(block.described()));
                // SAFETY: as above.
                unsafe { self.device().free(block.address, block.bytes) }
            });
        }
        result
    }

    fn cache(&mut self, space: MemorySpace) -> &mut BlockCache {
        if space == MemorySpace::Pinned { &mut self.state.pinned } else { &mut self.state.memory }
    }

    fn reuse(&mut self, space: MemorySpace, bytes: usize, own_queue: Option<usize>) -> Option<Block> {
        let state = &mut *self.state;
        let cache = if space == MemorySpace::Pinned { &mut state.pinned } else { &mut state.memory };
        let spare = cache.spare.get_mut(&size_class(bytes))?;
        let at = spare.iter().take(CANDIDATES).position(|block| !state.queues.in_use(&block.range(), own_queue))?;
        cache.spare_bytes -= spare[at].bytes;
        spare.remove(at)
    }

    fn fresh(&mut self, space: MemorySpace, bytes: usize) -> Result<Block> {
        let full = |result: &Result<Block>| result.as_ref().is_err_and(|error| error.code() == ErrorCode::OutOfMemory);
        let mut result = self.ask_back_end(space, size_class(bytes));
        if full(&result) {
            self.drain();
            self.trim(space)?;
            result = self.ask_back_end(space, bytes);
        }
        if full(&result) && space == MemorySpace::Device {
            let (free, all) = (self.device().free_memory()?, self.device().properties().memory);
            let message = format!(
                "{bytes} bytes do not fit in the device's memory, of which {free} of {all} are free; \
                 delete data that is no longer needed, or work on subarrays"
            );
            return Err(Error::new(ErrorCode::OutOfMemory, message));
        }
        result
    }

    fn ask_back_end(&mut self, space: MemorySpace, bytes: usize) -> Result<Block> {
        let address = match space {
            MemorySpace::Device => self.device().allocate(bytes)?,
            MemorySpace::Pinned => self.device().allocate_pinned(bytes)?.expose_provenance(),
        };
        let block = Block { address, bytes, space };
        self.cache(space).allocated_bytes += bytes;
        if space == MemorySpace::Device {
            self.context.emit(|| RuntimeEvent::Alloc(block.described()));
        }
        Ok(block)
    }
}
