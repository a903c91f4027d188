//! Deep data for one launch: a copy of the live host headers whose pointers are device addresses.

use super::Use;
use super::device::Holdings;
use super::window::PresentPart;
use crate::backend::Address;
use crate::base::error::Result;
use crate::data::{Member, Name, Span, is_stand_in};
use crate::memory::{Key, LockedDevice, Table};
use std::mem::MaybeUninit;
use std::ops::Range;
use std::ptr;

/// Where a header is to point.
enum Contents {
    Device(Address),
    /// An offset in the mirror.
    Mirrored(usize),
}

/// Writes a header once the mirror's own address is known.
struct Patch {
    at: usize,
    contents: Contents,
    len: usize,
    point: unsafe fn(*mut u8, *mut u8, usize),
}

#[derive(Default)]
struct Mirror {
    bytes: Vec<MaybeUninit<u8>>,
    align: usize,
    patches: Vec<Patch>,
    /// Flat fields that are present in their own right: their offset, device address and size.
    fields: Vec<(usize, Address, usize)>,
}

struct Builder<'a, 'w> {
    holdings: &'a mut Holdings,
    work: &'a mut LockedDevice<'w>,
    name: Name,
    usage: &'a Use,
    mirror: Mirror,
}

impl Holdings {
    pub(super) fn deep_window(
        &mut self,
        work: &mut LockedDevice<'_>,
        name: Name,
        data: Span,
        usage: &Use,
    ) -> Result<PresentPart> {
        let named = self.clause_on(data).map(|(named, _)| data.indices_within(&named));
        let part = match named {
            Some(named) => present_run(&work.state.table, data, named),
            None if usage.must_be_present => {
                let run = present_run(&work.state.table, data, 0..data.len);
                if run.is_empty() { return Err(name.not_present()) } else { run }
            }
            None => 0..data.len,
        };
        if part.is_empty() {
            return Ok((data.kind.align, part));
        }
        let mut builder = Builder { holdings: self, work, name, usage, mirror: Mirror::default() };
        builder.add(data.part(part.clone()))?;
        Ok((builder.upload()?, part))
    }
}

/// The first stretch of elements that reaches into `seed` and whose buffers are all on the device.
fn present_run(table: &Table, data: Span, seed: Range<usize>) -> Range<usize> {
    let present = |index: &usize| {
        let mut all = true;
        let mut visit = |buffer: Span| all &= table.overlapping(buffer.host()).next().is_some() || is_stand_in(buffer);
        // An element that is refused stays in the stretch, so that the mirror reports it.
        data.part(*index..index + 1).each_buffer(&mut visit).is_err() || all
    };
    let Some(found) = seed.into_iter().find(present) else { return 0..0 };
    let start = (0..found).rev().take_while(present).last().unwrap_or(found);
    start..found + (found..data.len).take_while(present).count()
}

/// What the `wanted` mappings hold of a flat field: each with the host's bytes and the device's address of those.
pub(super) fn present_pieces(
    table: &Table,
    name: Name,
    field: Span,
    wanted: &dyn Fn(&Range<usize>) -> bool,
) -> Result<Vec<(Key, Range<usize>, Address)>> {
    let (host, mut pieces) = (field.host(), Vec::new());
    for mapping in table.overlapping(host.clone()).filter(|mapping| field.bytes() > 0 && wanted(&mapping.host)) {
        let part = mapping.host.start.max(host.start)..mapping.host.end.min(host.end);
        let address = match field.kind.number() {
            _ if part == host => mapping.typed_address(name, field)?,
            // Any bytes are numbers.
            Some(_) => mapping.address + (part.start - mapping.host.start),
            None if mapping.is_written => return Err(mapping.within_field(name)),
            None => continue,
        };
        pieces.push((mapping.host.start, part, address));
    }
    Ok(pieces)
}

impl Builder<'_, '_> {
    /// Appends the headers of deep elements and all that they lead to. Returns their offset.
    fn add(&mut self, data: Span) -> Result<usize> {
        let bytes = &mut self.mirror.bytes;
        let base = bytes.len().next_multiple_of(data.kind.align);
        bytes.resize(base, MaybeUninit::new(0));
        // SAFETY: the span is a live borrow, and any byte is valid as `MaybeUninit`.
        bytes.extend_from_slice(unsafe { std::slice::from_raw_parts(data.start.cast(), data.bytes()) });
        self.mirror.align = self.mirror.align.max(data.kind.align);

        let offset = |host: usize| base + (host - data.host().start);
        let has_present_fields = self.work.state.table.overlapping(data.host()).next().is_some();
        let mut members = Vec::new();
        data.members(&mut |member| members.push(member));
        for member in members {
            match member {
                Member::Inline(field) if has_present_fields => self.field(offset(field.host().start), field)?,
                Member::Inline(_) => {}
                Member::Refused(error) => return Err(error),
                Member::Buffer { header, contents, point } => {
                    let (contents, len) = self.contents(contents)?;
                    self.mirror.patches.push(Patch { at: offset(header), contents, len, point });
                }
            }
        }
        Ok(base)
    }

    fn contents(&mut self, buffer: Span) -> Result<(Contents, usize)> {
        let nowhere = Contents::Device(buffer.kind.align);
        if buffer.bytes() == 0 {
            return Ok((nowhere, buffer.len));
        }
        if buffer.kind.is_deep() {
            return Ok((Contents::Mirrored(self.add(buffer)?), buffer.len));
        }
        let key = match self.work.state.table.find(self.name, buffer)? {
            Some(key) => key,
            // No kernel is meant to read it. One on the host's cores can, and a GPU reports a fault.
            None if is_stand_in(buffer) => return Ok((Contents::Device(buffer.start.addr()), buffer.len)),
            None => self.holdings.copy_implicitly(self.work, self.name, buffer, self.usage)?,
        };
        let mapping = &self.work.state.table[key];
        mapping.typed_address(self.name, buffer)?;
        // A detached pointer holds the host's address in C. Here it is empty, so that using it panics.
        if mapping.attachments == 0 {
            return Ok((nowhere, 0));
        }
        Ok((Contents::Device(self.holdings.access(self.work, key, buffer, self.usage.written)), buffer.len))
    }

    /// Takes what is present of a flat field from the device, where a kernel may have changed it.
    fn field(&mut self, at: usize, field: Span) -> Result<()> {
        for (key, part, address) in present_pieces(&self.work.state.table, self.name, field, &|_| true)? {
            self.holdings.hold(self.work, key);
            self.mirror.fields.push((at + (part.start - field.host().start), address, part.len()));
        }
        Ok(())
    }

    fn upload(self) -> Result<Address> {
        let Mirror { bytes, align, patches, fields } = self.mirror;
        let base = self.holdings.scratch(self.work, bytes.len(), align)?;
        self.work.upload_staged(base, bytes.len(), |staging| {
            // SAFETY: the staging buffer is as long as the mirror.
            unsafe { staging.copy_from_nonoverlapping(bytes.as_ptr().cast(), bytes.len()) };
            for Patch { at, contents, len, point } in patches {
                let start = match contents {
                    Contents::Device(address) => address,
                    Contents::Mirrored(offset) => base + offset,
                };
                // SAFETY: a header of the type that gave `point` was copied to `at`, and `start` has `len` elements.
                unsafe { point(staging.add(at), ptr::with_exposed_provenance_mut(start), len) };
            }
            Ok(())
        })?;
        fields.into_iter().try_for_each(|(at, from, bytes)| self.work.copy_within(from, base + at, bytes))?;
        Ok(base)
    }
}
