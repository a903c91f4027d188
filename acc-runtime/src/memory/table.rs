//! The present table: which host memory has a copy on the device, and who keeps it there (section 2.6.7).

use super::allocator::Block;
use super::ranges::within;
use crate::backend::Address;
use crate::base::error::{Error, ErrorCode, Result};
use crate::data::{Kind, Name, Span};
use crate::events::Origin;
use std::any::TypeId;
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::Range;

/// The host address at which a mapping starts.
pub(crate) type Key = usize;

/// One count of a structured reference counter, owned by a data region. It can move to another mapping, as when
/// two variables are swapped.
pub(crate) type Claim = u64;

/// Why a mapping stays whatever the directives say.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Owner {
    /// It is the memory of a `DeviceBuffer`.
    Buffer,
    /// `map_data` made it.
    Mapped,
    /// It is a declared static.
    Program,
}

pub(crate) struct Mapping {
    pub host: Range<usize>,
    pub address: Address,
    pub kind: &'static Kind,
    pub name: Name,
    pub origin: Origin,
    /// `None` if the memory belongs to other code.
    pub block: Option<Block>,
    pub owner: Option<Owner>,
    /// The structured counter is the number of claims and of compute regions.
    pub claims: Vec<Claim>,
    pub computing: usize,
    pub dynamic: usize,
    /// The attachment counter of the one pointer that owns this buffer, kept here so that its struct may move.
    pub attachments: usize,
    /// A kernel may have changed the device's copy.
    pub is_written: bool,
    /// The pointers in this memory that C code has attached: by host address, their device value and counter.
    #[cfg(feature = "capi")]
    pub pointers: HashMap<usize, (Address, usize)>,
    /// The memory and element type of what is known to be a field of an element.
    pub fields: Vec<(Range<usize>, TypeId)>,
}

/// How data lies in a mapping.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fit {
    /// As some of its elements, or as a known field of one.
    Elements,
    /// Within one element, as a field would. So would another variable that has taken the memory of a dropped one.
    Field,
}

impl Mapping {
    pub fn structured(&self) -> usize {
        self.claims.len() + self.computing
    }

    pub fn references(&self) -> usize {
        self.structured() + self.dynamic + usize::from(self.owner.is_some())
    }

    pub fn address_of(&self, span: Span) -> Address {
        self.address + (span.host().start - self.host.start)
    }

    /// `span` lies within this mapping.
    pub fn fit(&self, name: Name, span: Span) -> Result<Fit> {
        let offset = (span.host().start - self.host.start) % self.kind.size;
        if self.kind.id == span.kind.id && offset == 0 {
            return Ok(Fit::Elements);
        }
        if span.kind.is_untyped() || self.kind.is_untyped() && self.address_of(span).is_multiple_of(span.kind.align) {
            return Ok(Fit::Elements);
        }
        let holds = |(field, kind): &(Range<usize>, TypeId)| {
            *kind == span.kind.id
                && within(&span.host(), field)
                && (span.host().start - field.start).is_multiple_of(span.kind.size)
        };
        match self.kind.number() {
            _ if self.fields.iter().any(holds) => Ok(Fit::Elements),
            Some(number) if span.kind.number() == Some(number) => Ok(Fit::Elements),
            None if offset + span.bytes() <= self.kind.size && span.kind.align <= self.kind.align => Ok(Fit::Field),
            _ => Err(self.mismatch(name, span)),
        }
    }

    /// The device address of `span`, whose bytes are about to be copied or used as its own type.
    pub fn typed_address(&self, name: Name, span: Span) -> Result<Address> {
        match self.fit(name, span)? {
            Fit::Elements => Ok(self.address_of(span)),
            Fit::Field => Err(self.mismatch(name, span)),
        }
    }

    pub fn mismatch(&self, name: Name, span: Span) -> Error {
        if self.kind.is_untyped() {
            let fix = "make it present from an address that is aligned for its elements";
            return Error::new(ErrorCode::Present, format!("C code has made {name} present at an odd offset; {fix}"));
        }
        let (wanted, found) = ((span.kind.name)(), (self.kind.name)());
        let message = format!(
            "{name} has elements of type `{wanted}`, but its memory is present with the type `{found}`, as {} of {}; \
             if that was dropped, remove it with `exit_data!` first or keep it in an `acc::Present`; \
             if this is one of its fields, name the whole struct in a clause of this construct or of a `data` \
             construct around it",
            self.name, self.origin
        );
        Error::new(ErrorCode::Present, message)
    }

    /// For a mapping that is a part of a plain field of the deep data `name`.
    pub fn within_field(&self, name: Name) -> Error {
        let message = format!(
            "the region uses all of {name}, but of one of its fields only the part {} of {} is present, which a \
             kernel has changed; name that whole field in the clause",
            self.name, self.origin
        );
        Error::new(ErrorCode::PartlyPresent, message)
    }

    pub fn partly_present(&self, name: Name, span: Span) -> Error {
        let part = span.indices_within(&self.host);
        let message = format!(
            "{name} is only partly present: of the {} elements asked for, {part:?} are there as {} of {}; \
             make all of it present at once, or remove that part first",
            span.len, self.name, self.origin
        );
        Error::new(ErrorCode::PartlyPresent, message)
    }
}

#[derive(Default)]
pub(crate) struct Table {
    /// Boxed, so that the nodes that a search passes are small.
    by_host: BTreeMap<Key, Box<Mapping>>,
    /// Several mappings have one address if `DeviceBuffer::from_raw` has wrapped present data.
    by_device: BTreeSet<(Address, Key)>,
    pub claims: HashMap<Claim, Key>,
}

impl Table {
    pub fn insert(&mut self, mapping: Mapping) -> Key {
        let key = mapping.host.start;
        self.by_device.insert((mapping.address, key));
        self.by_host.insert(key, Box::new(mapping));
        key
    }

    pub fn remove(&mut self, key: Key) -> Mapping {
        let mapping = self.by_host.remove(&key).expect("keys come from the table");
        self.by_device.remove(&(mapping.address, key));
        *mapping
    }

    pub fn keys(&self) -> Vec<Key> {
        self.by_host.keys().copied().collect()
    }

    /// The mappings that share bytes with `host`, from the last to the first.
    pub fn overlapping(&self, host: Range<usize>) -> impl Iterator<Item = &Mapping> {
        let earlier = self.by_host.range(..host.end).rev().map(|(_, mapping)| &**mapping);
        earlier.take_while(move |mapping| mapping.host.end > host.start)
    }

    /// The mapping that holds all of `host`.
    pub fn containing(&self, host: Range<usize>) -> Option<&Mapping> {
        let (_, mapping) = self.by_host.range(..=host.start).next_back()?;
        (mapping.host.end >= host.end).then_some(mapping)
    }

    /// The mapping that holds a flat span, or `None` if no byte of it is present.
    pub fn find(&self, name: Name, span: Span) -> Result<Option<Key>> {
        let host = span.host();
        match self.overlapping(host.clone()).next() {
            None => Ok(None),
            Some(mapping) if mapping.host.start <= host.start && host.end <= mapping.host.end => {
                mapping.fit(name, span).map(|_| Some(mapping.host.start))
            }
            Some(mapping) => Err(mapping.partly_present(name, span)),
        }
    }

    /// Notes that plain field accesses lead from `whole` to `field`, if the one is present under its own type.
    pub fn add_field(&mut self, whole: Span, field: Span) {
        let (outer, inner) = (whole.host(), field.host());
        if inner.is_empty() || !within(&inner, &outer) {
            return;
        }
        let typed = self.containing(outer).filter(|mapping| mapping.typed_address(Name::NONE, whole).is_ok());
        if let Some(key) = typed.map(|mapping| mapping.host.start) {
            let (known, field) = (&mut self[key].fields, (inner, field.kind.id));
            if !known.contains(&field) {
                known.push(field);
            }
        }
    }

    pub fn host_address(&self, address: Address) -> Option<usize> {
        let mapping = self.on_device(address..address.checked_add(1)?)?;
        Some(mapping.host.start + (address - mapping.address))
    }

    /// The last mapping whose copy shares bytes with `device`.
    pub fn on_device(&self, device: Range<Address>) -> Option<&Mapping> {
        let &(start, key) = self.by_device.range(..(device.end, 0)).next_back()?;
        Some(&self[key]).filter(|mapping| start + mapping.host.len() > device.start)
    }
}

impl std::ops::Index<Key> for Table {
    type Output = Mapping;

    fn index(&self, key: Key) -> &Mapping {
        &self.by_host[&key]
    }
}

impl std::ops::IndexMut<Key> for Table {
    fn index_mut(&mut self, key: Key) -> &mut Mapping {
        self.by_host.get_mut(&key).expect("keys come from the table")
    }
}
