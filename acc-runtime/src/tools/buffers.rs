//! What `ACC_CHECK` and `ACC_COMPARE` share: the memory that a kernel uses, by the program's own names.

use crate::base::Address;
use crate::construct::region::examine::{Role, Variable};
use crate::data::{Member, Span};
use crate::memory::{Key, Table};
use std::collections::HashSet;
use std::ptr;

/// A stretch of flat elements that a kernel uses.
pub(super) struct Buffer {
    pub variable: &'static str,
    pub role: Role,
    /// The variable and the indices that lead to the buffer, such as `rows[2]`.
    path: String,
    /// The index of the first element, unless the variable is a single one.
    first: Option<usize>,
    pub host: Span,
    /// Where the kernel has the elements.
    pub start: *mut u8,
    /// The memory belongs to other code.
    pub foreign: bool,
}

impl Buffer {
    pub fn holds(&self, address: Address) -> bool {
        address.wrapping_sub(self.start.addr()) < self.host.bytes()
    }

    /// The element that has the byte at `offset`.
    pub fn element(&self, offset: usize) -> String {
        match self.first {
            Some(first) => format!("{}[{}]", self.path, first + offset / self.host.kind.size),
            None => self.path.clone(),
        }
    }
}

/// The buffer that holds an address, in a list that is sorted by address. Those that are only read may overlap.
pub(super) fn find(buffers: &[Buffer], address: Address) -> Option<usize> {
    let after = buffers.partition_point(|buffer| buffer.start.addr() <= address);
    (after.saturating_sub(OVERLAPS)..after).rfind(|&at| buffers[at].holds(address))
}

/// The most variables that are taken to name the same memory.
const OVERLAPS: usize = 8;

/// Visits the flat buffers of a variable, each with the path to it.
fn walk(span: Span, path: &str, is_array: bool, visit: &mut dyn FnMut(Span, &str, bool)) {
    if !span.kind.is_deep() {
        return if span.bytes() > 0 {
            visit(span, path, is_array)
        };
    }
    for index in 0..span.len {
        let mut members = Vec::new();
        span.part(index..index + 1).members(&mut |member| members.push(member));
        let (path, is_row) = (if is_array { format!("{path}[{index}]") } else { path.into() }, members.len() == 1);
        let contents = members.into_iter().filter_map(|member| match member {
            Member::Buffer { contents, .. } => Some(contents),
            Member::Inline(_) | Member::Refused(_) => None,
        });
        for (number, contents) in contents.enumerate() {
            walk(contents, &if is_row { path.clone() } else { format!("{path}.<vector {number}>") }, true, visit);
        }
    }
}

/// The memory of a region's variables, sorted by where the kernel has it. A device with a memory of its own gives its
/// table, and which of the mappings the region holds.
pub(super) fn of(variables: &[Variable], mappings: Option<(&Table, &HashSet<Key>)>) -> Vec<Buffer> {
    let mut buffers = Vec::new();
    for &Variable { name: variable, host, role } in variables {
        walk(host, variable, host.len != 1, &mut |host, path, is_array| {
            let mut add = |host, first: usize, start, foreign| {
                let (path, first) = (path.into(), (is_array || first > 0).then_some(first));
                buffers.push(Buffer { variable, role, path, first, host, start, foreign });
            };
            match (role, mappings) {
                (Role::Reduced(first, start), _) => add(host, first, start, false),
                (_, None) => add(host, 0, host.start, false),
                (_, Some((table, held))) => {
                    for mapping in table.overlapping(host.host()).filter(|mapping| held.contains(&mapping.host.start)) {
                        let present = host.indices_within(&mapping.host);
                        let part = host.part(present.clone());
                        if part.len > 0 {
                            let start = ptr::with_exposed_provenance_mut(mapping.address_of(part));
                            add(part, present.start, start, mapping.block.is_none());
                        }
                    }
                }
            }
        });
    }
    // A reduction that is present is also a variable that is written.
    let is_reduced = |buffer: &Buffer| matches!(buffer.role, Role::Reduced(..));
    buffers.sort_by_key(|buffer| (buffer.start.addr(), !is_reduced(buffer)));
    buffers.dedup_by(|later, first| {
        let is_same = is_reduced(first) && later.start == first.start;
        first.foreign |= is_same && later.foreign;
        is_same
    });
    buffers
}
