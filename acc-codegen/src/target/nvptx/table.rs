//! A crate's `gpu::entry::Table`, as Rust source.

use std::collections::BTreeMap;

use super::arch::Arch;
use super::compiled::Compiled;
use super::entry::by_address;
use crate::split::Source;

/// A constant expression in which `gpu` names `acc_kernels::gpu`.
pub fn source(crate_name: &str, arch: Arch, mut kernels: Vec<(Compiled, Source)>) -> String {
    kernels.sort_by_key(|(kernel, _)| kernel.signature.id);
    let entries: String = kernels.iter().map(|(kernel, _)| entry(kernel)).collect();

    let mut all = BTreeMap::new();
    for (kernel, source) in &kernels {
        all.extend(kernel.messages.iter().map(|message| (message.key, (message, source.resolve(&message.position)))));
    }
    // Most messages differ only in their place, and share the function that formats them.
    let (mut formats, mut messages) = (BTreeMap::new(), String::new());
    for (key, (message, place)) in all {
        let next = formats.len();
        let format = formats.entry(&message.format).or_insert(next);
        let (sink, words) = (message.sink, message.words);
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

fn entry(kernel: &Compiled) -> String {
    let Compiled { name, signature, ptx, needs, .. } = kernel;
    format!(
        "gpu::entry::Entry {{ id: {}, name: c{name:?}, ptx: c{ptx:?}, size: {}, by_address: {}, reports: {}, \
         needs: gpu::entry::{needs:?} }},",
        signature.id,
        signature.size,
        by_address(*signature),
        !kernel.messages.is_empty(),
    )
}
