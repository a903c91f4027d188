//! The counts that one clause of a data region adds to structured reference counters.
//!
//! At the end of the region the clause applies to the buffers that its variable holds then. If those came from
//! another variable, the two exchange their counts first, so that every count still has one owner.

use super::LockedDevice;
use super::actions::Clause;
use super::table::{Claim, Key};
use crate::base::error::{Error, ErrorCode, Result};
use crate::data::{Name, Span};
use std::ops::Range;

pub(crate) struct Claims {
    name: Name,
    clause: Clause,
    /// A shutdown since then has ended the claims.
    pub epoch: u64,
    numbers: Range<Claim>,
}

impl Claims {
    /// Enters a clause. If that fails, nothing is claimed.
    pub fn enter(work: &mut LockedDevice<'_>, name: Name, clause: Clause, zero: bool, data: Span) -> Result<Self> {
        let first = work.state.next_claim;
        let entered = data.buffers()?.into_iter().try_for_each(|buffer| {
            if let Some(key) = work.enter(name, clause, zero, buffer)? {
                let claim = work.state.next_claim;
                work.state.next_claim += 1;
                work.state.table.claims.insert(claim, key);
                work.state.table[key].claims.push(claim);
            }
            Ok(())
        });
        let claims = Self { name, clause, epoch: work.state.epoch, numbers: first..work.state.next_claim };
        match entered {
            Ok(()) => Ok(claims),
            Err(error) => claims.release(work).and(Err(error)),
        }
    }

    /// Gives up the counts where they are, with no regard to the variable.
    pub fn release(self, work: &mut LockedDevice<'_>) -> Result<()> {
        self.numbers.map(|claim| give_up(work, claim, None)).fold(Ok(()), Result::and)
    }

    /// Applies the clause to the buffers of `data`. With `copy_out` the span is a mutable borrow. `others` are the
    /// region's clauses that are still to end.
    pub fn exit(self, work: &mut LockedDevice<'_>, data: Span, copy_out: bool, others: &[&Self]) -> Result<()> {
        if self.epoch != work.state.epoch {
            return Ok(());
        }
        let buffers = match data.buffers() {
            Ok(buffers) => buffers,
            Err(error) => return self.release(work).and(Err(error)),
        };
        let out = |buffer| (copy_out && self.clause.copies_out()).then_some((self.name, buffer));
        // Another clause may name only a part of the same data, so each one that copies out does so itself.
        let give_up = |work: &mut LockedDevice<'_>, claim, buffer| {
            let mapping = &work.state.table[work.state.table.claims[&claim]];
            let ends_too = |other: &Claim| others.iter().chain([&&self]).any(|it| it.numbers.contains(other));
            let is_shared = mapping.claims.len() > 1 && mapping.references() == mapping.claims.len();
            let copied = match out(buffer).filter(|_| is_shared && mapping.claims.iter().all(ends_too)) {
                Some((name, buffer)) => {
                    mapping.typed_address(name, buffer).and_then(|address| work.download(name, address, buffer))
                }
                None => Ok(()),
            };
            copied.and(give_up(work, claim, out(buffer)))
        };
        let mut result = Ok(());
        let mut strangers = Vec::new();
        for buffer in buffers {
            let mapping = work.state.table.containing(buffer.host());
            match mapping.and_then(|mapping| mapping.claims.iter().copied().find(|claim| self.numbers.contains(claim)))
            {
                Some(claim) => result = result.and(give_up(work, claim, buffer)),
                None => strangers.push(buffer),
            }
        }
        let mut unused = self.numbers.clone();
        for buffer in strangers {
            let key = work.state.table.containing(buffer.host()).map(|mapping| mapping.host.start);
            let Some(key) = key else {
                let optional = matches!(self.clause, Clause::NoCreate | Clause::Attach);
                result = result.and(if optional { Ok(()) } else { Err(self.reallocated()) });
                continue;
            };
            if let Some(claim) = unused.find(|claim| work.state.table.claims.contains_key(claim)) {
                exchange(work, claim, key);
                result = result.and(give_up(work, claim, buffer));
            }
        }
        result.and(self.release(work))
    }

    fn reallocated(&self) -> Error {
        let message = format!(
            "{} holds a buffer that is not on the device: it was reallocated or replaced inside its data region; \
             give it its final size before the region, and change it in place or by `mem::swap`",
            self.name
        );
        Error::new(ErrorCode::NotPresent, message)
    }
}

fn give_up(work: &mut LockedDevice<'_>, claim: Claim, out: Option<(Name, Span)>) -> Result<()> {
    let Some(key) = work.state.table.claims.remove(&claim) else { return Ok(()) };
    work.state.table[key].claims.retain(|&other| other != claim);
    work.leave(key, out)
}

/// Moves a claim to the mapping `to`, and the other claims and dynamic counts of both mappings likewise: they were
/// made for variables that have changed places.
fn exchange(work: &mut LockedDevice<'_>, claim: Claim, to: Key) {
    let table = &mut work.state.table;
    let from = table.claims[&claim];
    if from == to {
        return;
    }
    let mut take = |key: Key| {
        let mapping = &mut table[key];
        (std::mem::take(&mut mapping.claims), mapping.dynamic, mapping.attachments)
    };
    for (counts, key) in [(take(from), to), (take(to), from)] {
        table.claims.extend(counts.0.iter().map(|&claim| (claim, key)));
        let mapping = &mut table[key];
        (mapping.claims, mapping.dynamic, mapping.attachments) = counts;
    }
    work.delete_if_unused(from);
}
