//! Mappings that have an [`Owner`], whose memory is handed in and taken back (sections 3.2.21 and 3.2.22).

use super::LockedDevice;
use super::allocator::Block;
use super::table::Owner;
use crate::backend::Address;
use crate::base::error::{Error, ErrorCode, Result};
use crate::data::{Name, Span};

/// Device memory, with its block unless it belongs to other code.
pub(crate) type Memory = (Address, Option<Block>);

pub(crate) fn shared_memory() -> Error {
    let cause = "on the host device data is its own copy, so no other memory can stand for it";
    Error::new(ErrorCode::InvalidArgument, format!("{cause}; use `copyin` and `delete`"))
}

pub(crate) fn not_mapped() -> Error {
    let message = "this data was not mapped; pass `unmap_data` the slice that `map_data` was given";
    Error::new(ErrorCode::InvalidArgument, message)
}

impl LockedDevice<'_> {
    pub fn require_absent(&self, host: Span) -> Result<()> {
        let Some(other) = self.state.table.overlapping(host.host()).next() else { return Ok(()) };
        let message = format!("the data is present already, as {} of {}; remove it first", other.name, other.origin);
        Err(Error::new(ErrorCode::Present, message))
    }

    /// Maps absent data to this memory.
    pub fn own(&mut self, host: Span, (address, block): Memory, owner: Owner) {
        let key = self.adopt(Name::NONE, host, address);
        let mapping = &mut self.state.table[key];
        (mapping.block, mapping.owner, mapping.attachments) = (block, Some(owner), 1);
    }

    /// Ends such a mapping and keeps its memory.
    pub fn take_memory(&mut self, host: Span, owner: Owner) -> Result<Memory> {
        let key = self.state.table.find(Name::NONE, host)?.ok_or_else(not_mapped)?;
        let mapping = &mut self.state.table[key];
        let same_type = mapping.kind.id == host.kind.id || mapping.kind.is_untyped();
        if mapping.owner != Some(owner) || mapping.host != host.host() || !same_type {
            return Err(not_mapped());
        }
        if mapping.structured() > 0 {
            return Err(Error::new(ErrorCode::Present, "a data region still holds the data; do this after the region"));
        }
        let memory = (mapping.address, mapping.block.take());
        self.delete(key);
        Ok(memory)
    }
}
