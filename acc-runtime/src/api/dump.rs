//! The present table as text.

use super::entry;
use crate::base::warn;
use crate::memory::{Accelerator, Mapping, Owner};
use crate::state::icv;
use crate::tools::table;

/// Prints what is present on the current device to standard error, with the counters that keep it there.
#[track_caller]
pub fn present_dump() {
    match entry::routine("present_dump").check(icv::current()).accelerator() {
        Some(accelerator) => warn(format_args!("{}", describe(accelerator))),
        None => warn(format_args!("the host device shares the host's memory, so all data is present")),
    }
}

fn describe(accelerator: &Accelerator) -> String {
    let ((kind, number), state) = (accelerator.identity(), accelerator.lock());
    let mappings: Vec<&Mapping> = state.table.keys().into_iter().map(|key| &state.table[key]).collect();
    if mappings.is_empty() {
        return format!("nothing is present on {kind}:{number}");
    }
    let heads = ["variable", "type", "bytes", "host", "device", "structured", "dynamic", "made present by"];
    let mut rows = vec![heads.map(String::from)];
    rows.extend(mappings.iter().map(|mapping| {
        let maker = if mapping.owner == Some(Owner::Program) { "declare" } else { mapping.origin.site().construct };
        [
            if mapping.name.text.is_empty() { "-" } else { mapping.name.text }.into(),
            format!("[{}; {}]", (mapping.kind.name)(), mapping.host.len() / mapping.kind.size),
            mapping.host.len().to_string(),
            format!("{:#x}", mapping.host.start),
            format!("{:#x}", mapping.address),
            mapping.structured().to_string(),
            mapping.dynamic.to_string(),
            format!("{maker} at {}", mapping.origin),
        ]
    }));
    let bytes: usize = mappings.iter().map(|mapping| mapping.host.len()).sum();
    format!("{bytes} bytes are present on {kind}:{number}{}", table(&rows, &[0, 1, 7]))
}
