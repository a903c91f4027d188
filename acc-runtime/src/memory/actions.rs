//! The data clause actions of section 2.7.2, on one flat buffer at a time.

use super::LockedDevice;
use super::table::{Key, Mapping};
use crate::base::error::{Error, ErrorCode, Result};
use crate::data::{Name, Span};
use crate::events::{Bytes, RuntimeEvent, hooks};

/// A data clause, at entry to a region or on `enter_data!`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[doc(hidden)]
pub enum Clause {
    Copy,
    CopyIn,
    CopyOut,
    Create,
    NoCreate,
    Present,
    DevicePtr,
    Attach,
}

impl Clause {
    pub(crate) fn copies_out(self) -> bool {
        matches!(self, Self::Copy | Self::CopyOut)
    }
}

impl LockedDevice<'_> {
    /// Finds or makes the mapping that a clause asks for, and attaches it. The caller adds its own count at once.
    pub fn enter(&mut self, name: Name, clause: Clause, zero: bool, buffer: Span) -> Result<Option<Key>> {
        let key = match (self.state.table.find(name, buffer)?, clause) {
            (Some(key), _) => key,
            (None, Clause::NoCreate | Clause::Attach) => return Ok(None),
            (None, Clause::Present) => return Err(name.not_present()),
            (None, Clause::DevicePtr) => {
                let message =
                    format!("{name} is not in this device's memory; `deviceptr` takes what `acc::malloc` gave");
                return Err(Error::new(ErrorCode::NotPresent, message));
            }
            (None, _) => self.create(name, clause, zero, buffer)?,
        };
        self.state.table[key].attachments += 1;
        Ok(Some(key))
    }

    fn create(&mut self, name: Name, clause: Clause, zero: bool, buffer: Span) -> Result<Key> {
        let block = self.allocate(buffer.bytes(), buffer.kind.align).map_err(|error| match error.code() {
            ErrorCode::OutOfMemory => Error::new(error.code(), format!("no room for {name}: {}", error.message())),
            _ => error,
        })?;
        let address = block.aligned(buffer.kind.align);
        let key = self.adopt(name, buffer, address);
        self.state.table[key].block = Some(block);
        let copies_in = matches!(clause, Clause::Copy | Clause::CopyIn);
        // What C names without copying it need not be readable.
        let is_poisoned = (copies_in || !buffer.kind.is_untyped())
            && hooks::memory().is_some_and(|hooks| hooks.created(&self.context, buffer, address));
        let filled = if zero {
            self.zero(address, buffer.bytes())
        } else if copies_in || buffer.kind.number().is_none() && !buffer.kind.is_untyped() {
            // Leftover bytes are values only of numbers.
            self.upload(name, buffer, address)
        } else if is_poisoned {
            Ok(())
        } else {
            // SAFETY: the block has just been allocated for this many bytes.
            unsafe { self.device().scramble(address, buffer.bytes()) };
            Ok(())
        };
        filled.map(|()| key).inspect_err(|_| self.delete_if_unused(key))
    }

    /// Maps absent data to device memory, with all counters at zero.
    pub fn adopt(&mut self, name: Name, buffer: Span, address: usize) -> Key {
        self.context.emit(|| RuntimeEvent::Create(Bytes::of(name, buffer.host(), address)));
        self.state.table.insert(Mapping {
            host: buffer.host(),
            address,
            kind: buffer.kind,
            name,
            origin: self.context.origin,
            block: None,
            owner: None,
            claims: Vec::new(),
            computing: 0,
            dynamic: 0,
            attachments: 0,
            is_written: false,
            #[cfg(feature = "capi")]
            pointers: Default::default(),
            fields: Vec::new(),
        })
    }

    /// After a counter has gone down: detaches, and if that was the last count copies `out` back and deletes.
    pub fn leave(&mut self, key: Key, out: Option<(Name, Span)>) -> Result<()> {
        let mapping = &mut self.state.table[key];
        mapping.attachments = mapping.attachments.saturating_sub(1);
        let copied = match out {
            Some((name, buffer)) if mapping.references() == 0 => {
                mapping.typed_address(name, buffer).and_then(|address| self.download(name, address, buffer))
            }
            _ => Ok(()),
        };
        self.delete_if_unused(key);
        copied
    }

    pub fn delete_if_unused(&mut self, key: Key) {
        if self.state.table[key].references() == 0 {
            self.delete(key);
        }
    }

    pub fn delete(&mut self, key: Key) {
        let mapping = self.state.table.remove(key);
        if let Some(hooks) = hooks::memory() {
            hooks.deleted(&self.context, mapping.address);
        }
        self.context.emit(|| RuntimeEvent::Delete(Bytes::of(mapping.name, mapping.host, mapping.address)));
        if let Some(block) = mapping.block {
            if self.context.queue.is_some() {
                self.state.queues.retire(self.queue, block.range());
            }
            self.recycle(block);
        }
    }
}
