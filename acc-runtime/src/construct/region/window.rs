//! Finds the part of a variable that a kernel can index, with the implicit clauses of section 2.6.2.

use super::Use;
use super::device::{DeviceRegion, Holdings};
use crate::backend::Address;
use crate::base::error::{Error, ErrorCode, Result};
use crate::data::{Name, Span};
use crate::memory::{Access, Clause, Fit, Key, LockedDevice, Mapping, overlap};
use std::ops::Range;

/// The device address of the first element that is there, and the indices of all that are.
pub(super) type PresentPart = (Address, Range<usize>);

impl DeviceRegion {
    pub fn window(&mut self, name: Name, data: Span, usage: &Use) -> Result<PresentPart> {
        if data.bytes() == 0 {
            return Ok((data.kind.align, 0..data.len));
        }
        let holdings = &mut self.holdings;
        let found = self.operation.run(|work| {
            if data.kind.is_deep() {
                holdings.deep_window(work, name, data, usage)
            } else {
                holdings.flat_window(work, name, data, usage)
            }
        })?;
        if usage.whole && found.1.len() < data.len {
            let code = if found.1.is_empty() { ErrorCode::NotPresent } else { ErrorCode::PartlyPresent };
            let message = format!(
                "the region uses {name} as a whole, but of its {} elements only {:?} are present; \
                 make all of it present, or index it in the region",
                data.len, found.1
            );
            return Err(Error::new(code, message));
        }
        Ok(found)
    }

    /// The indices of flat data that each of its mappings holds.
    pub fn present_parts(&self, data: Span, only_written: bool) -> Vec<Range<usize>> {
        let state = self.operation.accelerator.lock();
        let mappings =
            state.table.overlapping(data.host()).filter(|it| data.bytes() > 0 && (it.is_written || !only_written));
        mappings.map(|mapping| data.indices_within(&mapping.host)).collect()
    }

    pub fn locate(&mut self, value: Span) -> Result<Option<Address>> {
        self.operation.run(|work| {
            let Some(mapping) = work.state.table.containing(value.host()).filter(|_| value.bytes() > 0) else {
                return Ok(None);
            };
            // A scalar that no clause names is firstprivate, so a leftover mapping of another type is no concern of it.
            if let Err(error) = admit(mapping, Name::NONE, value, false) {
                // The host's value would not do for a field of a struct that a kernel has changed.
                let is_stale = mapping.is_written && mapping.fit(Name::NONE, value).is_ok();
                return if is_stale { Err(error) } else { Ok(None) };
            }
            let key = mapping.host.start;
            Ok(Some(self.holdings.access(work, key, value, false)))
        })
    }
}

impl Holdings {
    /// The construct's own clause on this variable.
    pub(super) fn clause_on(&self, data: Span) -> Option<(Range<usize>, Clause)> {
        let host = data.host();
        let names_it = |named: &Range<usize>| {
            overlap(named, &host)
                || named.is_empty() && named.start != 0 && (host.start..host.end).contains(&named.start)
        };
        // A clause on deep data does not make its plain fields present.
        let applies = |clause: Clause, is_deep: bool| clause != Clause::Attach && is_deep == data.kind.is_deep();
        let found = self.clauses.iter().find(|(named, clause, is_deep)| applies(*clause, *is_deep) && names_it(named));
        found.map(|(named, clause, _)| (named.clone(), *clause))
    }

    /// Holds a mapping for kernels that use `part` of it, and returns the address of that part.
    pub(super) fn access(&mut self, work: &mut LockedDevice<'_>, key: Key, part: Span, written: bool) -> Address {
        self.hold(work, key);
        work.state.table[key].is_written |= written;
        let address = work.state.table[key].address_of(part);
        self.accesses.push(Access::new(address, part.bytes(), written));
        address
    }

    pub(super) fn copy_implicitly(
        &mut self,
        work: &mut LockedDevice<'_>,
        name: Name,
        buffer: Span,
        usage: &Use,
    ) -> Result<Key> {
        let clause = match usage {
            Use { must_be_present: true, .. } => Clause::Present,
            Use { written: true, .. } => Clause::Copy,
            _ => Clause::CopyIn,
        };
        self.enter(work, name, clause, false, buffer)?.ok_or_else(|| name.not_present())
    }

    fn flat_window(&mut self, work: &mut LockedDevice<'_>, name: Name, data: Span, usage: &Use) -> Result<PresentPart> {
        let clamp = |range: &Range<usize>, to: &Range<usize>| {
            let start = range.start.clamp(to.start, to.end);
            start..range.end.clamp(start, to.end)
        };
        let touched = usage.touched.as_ref().map_or(0..data.len, |touched| clamp(touched, &(0..data.len)));
        let named = self.clause_on(data).map(|(named, _)| clamp(&named, &data.host()));
        let table = &work.state.table;
        let first_in = |host: Range<usize>| table.overlapping(host).last().map(|mapping| mapping.host.start);
        let key = match named {
            Some(named) => first_in(named),
            None => match first_in(data.part(touched.clone()).host()).or_else(|| first_in(data.host())) {
                None => Some(self.copy_implicitly(work, name, data, usage)?),
                found => found,
            },
        };
        let Some(key) = key else { return Ok((data.kind.align, 0..0)) };
        let mapping = &work.state.table[key];
        let present = data.indices_within(&mapping.host);
        if present.is_empty() {
            return Err(mapping.partly_present(name, data));
        }
        admit(mapping, name, data.part(present.clone()), usage.written)?;
        let start = mapping.address_of(data.part(present.clone()));
        let used = if usage.staged { present.clone() } else { clamp(&touched, &present) };
        self.access(work, key, data.part(used), usage.written);
        Ok((start, present))
    }
}

/// Checks that a kernel may use part of a mapping as the type of `part`. Any bytes of a device's memory can be
/// read as numbers.
fn admit(mapping: &Mapping, name: Name, part: Span, written: bool) -> Result<()> {
    match mapping.fit(name, part)? {
        Fit::Field if written || part.kind.number().is_none() => Err(mapping.mismatch(name, part)),
        _ => Ok(()),
    }
}
