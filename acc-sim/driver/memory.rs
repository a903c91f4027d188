//! The unified address space: every allocation of every device, and the host memory that devices can reach.

use std::collections::BTreeMap;

use crate::handle::Handle;
use crate::status::{OUT_OF_MEMORY, Result, require};
use crate::storage::Storage;

/// Device addresses come from a range that Linux leaves unmapped, so the host crashes if it follows one.
const DEVICE_ADDRESSES: std::ops::Range<u64> = 0x2000_0000_0000..0x4f00_0000_0000;
/// Unused addresses between allocations. No address is used twice, which exposes use after free.
const GAP: u64 = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Device,
    /// From `cuMemAllocAsync`.
    Pooled,
    /// A `.global` variable of a module.
    Variable,
    /// A `.const` variable of a module.
    Constant,
    Pinned,
    Registered,
    Managed,
}

impl Kind {
    pub fn is_on_host(self) -> bool {
        matches!(self, Self::Pinned | Self::Registered | Self::Managed)
    }
}

#[derive(Clone, Copy)]
pub struct Owner {
    pub context: Handle,
    pub device: u32,
}

pub struct Region {
    pub start: u64,
    pub kind: Kind,
    pub owner: Owner,
    pub storage: Storage,
    /// Whether a stream-ordered free of it is queued.
    pub is_freed: bool,
}

impl Region {
    pub fn len(&self) -> u64 {
        self.storage.len() as u64
    }
}

pub struct Memory {
    regions: BTreeMap<u64, Region>,
    next: u64,
    free: Vec<u64>,
    track_writes: bool,
}

impl Memory {
    pub fn new(devices: u32, capacity: u64, track_writes: bool) -> Self {
        let free = vec![capacity; devices as usize];
        Self { regions: BTreeMap::new(), next: DEVICE_ADDRESSES.start, free, track_writes }
    }

    pub fn free_bytes(&self, device: u32) -> u64 {
        self.free[device as usize]
    }

    pub fn allocate(&mut self, kind: Kind, owner: Owner, len: u64) -> Result<&mut Region> {
        if kind.is_on_host() {
            return Ok(self.adopt(kind, owner, Storage::host(len as usize).ok_or(OUT_OF_MEMORY)?));
        }
        let addresses_left = DEVICE_ADDRESSES.end.saturating_sub(self.next);
        require(len <= self.free_bytes(owner.device).min(addresses_left), OUT_OF_MEMORY)?;
        let storage = Storage::device(len as usize, self.track_writes).ok_or(OUT_OF_MEMORY)?;
        self.free[owner.device as usize] -= len;
        // CUDA promises an alignment of 256 bytes, so give no more. A variable may ask for any.
        let start = self.next + if matches!(kind, Kind::Variable | Kind::Constant) { 0 } else { 256 };
        self.next = (start + len + GAP).next_multiple_of(GAP);
        Ok(self.regions.entry(start).or_insert(Region { start, kind, owner, storage, is_freed: false }))
    }

    /// Makes host memory reachable under its own address.
    pub fn adopt(&mut self, kind: Kind, owner: Owner, storage: Storage) -> &mut Region {
        let start = storage.host_address();
        self.regions.entry(start).or_insert(Region { start, kind, owner, storage, is_freed: false })
    }

    pub fn release(&mut self, start: u64) {
        if let Some(region) = self.regions.remove(&start).filter(|region| !region.kind.is_on_host()) {
            self.free[region.owner.device as usize] += region.len();
        }
    }

    pub fn regions(&self) -> impl Iterator<Item = &Region> {
        self.regions.values()
    }

    /// The last region that starts at or before `address`.
    pub fn below(&self, address: u64) -> Option<&Region> {
        self.regions.range(..=address).next_back().map(|(_, region)| region)
    }

    /// The region that holds all `len` bytes at `address`.
    pub fn find(&self, address: u64, len: u64) -> Option<&Region> {
        self.below(address).filter(|region| (address - region.start).saturating_add(len) <= region.len())
    }

    pub fn find_mut(&mut self, address: u64, len: u64) -> Option<&mut Region> {
        let (_, region) = self.regions.range_mut(..=address).next_back()?;
        ((address - region.start).saturating_add(len) <= region.len()).then_some(region)
    }

    pub fn is_device_address(address: u64) -> bool {
        DEVICE_ADDRESSES.contains(&address)
    }

    /// Says where an address lies, for a report.
    pub fn describe(&self, address: u64) -> String {
        match self.below(address) {
            Some(region) if address - region.start < region.len() + GAP / 2 => {
                let (offset, len) = (address - region.start, region.len());
                format!("global address {address:#x} (offset {offset} of an allocation of {len} bytes)")
            }
            _ if Self::is_device_address(address) => format!("address {address:#x} (freed or never allocated)"),
            _ => format!("address {address:#x} (not device memory)"),
        }
    }
}
