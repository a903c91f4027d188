//! A crate's `gpu::entry::Table`, as Rust source.

use std::collections::BTreeMap;

use crate::arch::Arch;
use crate::lower::Lowered;

/// A constant expression in which `gpu` names `acc_kernels::gpu`.
pub fn source(crate_name: &str, arch: Arch, mut kernels: Vec<Lowered>) -> String {
    kernels.sort_by_key(|kernel| kernel.identity.id);
    let entries: String = kernels.iter().map(entry).collect();

    // Most messages differ only in their place, and share the function that formats them.
    let all: BTreeMap<_, _> = kernels.iter().flat_map(|kernel| &kernel.messages).map(|one| (one.key(), one)).collect();
    let (mut formats, mut messages) = (BTreeMap::new(), String::new());
    for (key, message) in all {
        let next = formats.len();
        let format = formats.entry(&message.format).or_insert(next);
        let (sink, place, words) = (message.sink, &message.place, message.words);
        messages += &format!(
            "gpu::fault::Message {{ key: {key}, sink: gpu::fault::Sink::{sink:?}, place: {place:?}, \
             words: {words}, format: format_{format} }},"
        );
    }
    let function = |(arguments, index)| {
        format!(
            "fn format_{index}(f: &mut ::core::fmt::Formatter<'_>, _w: &[u64]) -> ::core::fmt::Result \
             {{ ::core::write!(f, {arguments}) }}"
        )
    };
    let formats: String = formats.into_iter().map(function).collect();
    let Arch { number, isa } = arch;
    format!(
        "{{ {formats} gpu::entry::Table {{ crate_name: {crate_name:?}, arch: {number}, isa: {isa}, \
         entries: &[{entries}], messages: &[{messages}], next: gpu::entry::Link::new() }} }}"
    )
}

fn entry(kernel: &Lowered) -> String {
    let Lowered { identity, ptx, needs, .. } = kernel;
    format!(
        "gpu::entry::Entry {{ id: {}, name: c{:?}, ptx: c{ptx:?}, size: {}, by_address: {}, reports: {}, \
         needs: gpu::entry::{needs:?} }},",
        identity.id,
        identity.name(),
        identity.size,
        identity.by_address(),
        !kernel.messages.is_empty(),
    )
}
