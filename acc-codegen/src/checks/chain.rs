//! Words the calls that lead from a construct to an instruction, from their debug information.

use crate::ir::symbols;
use crate::llvm::{Metadata, Types, Value};

/// Where the last instruction of `path` is, and a note that lists the calls before it.
pub fn describe(types: Types, path: Vec<Value>) -> String {
    let mut frames: Vec<_> = path.into_iter().flat_map(|step| frames(types, step)).collect();
    // The frames up to the loop's body are the library's own, and closures have no name to show.
    let body = frames.iter().position(|(name, _)| !is_plumbing(name) && !is_standard(name)).unwrap_or(frames.len());
    frames.drain(..body);
    // How the standard library gets there is its own business, as is the `const` block of `thread_local!`.
    let is_written = |(name, _): &(String, String)| !is_standard(name) && !name.contains("::{K#");
    frames.truncate(frames.iter().rposition(is_written).map_or(1, |last| last + 2));
    let inside_standard = frames.last().is_some_and(|(name, _)| is_standard(name));
    let mut chain = String::new();
    let mut position = None;
    for (name, next) in frames {
        if let Some(position) = position.as_ref().filter(|_| !is_plumbing(&name) && !name.contains("{closure")) {
            chain += &format!("\n        `{}`, called at {position}", symbols::split_generics(&name).0);
        }
        position = Some(next);
    }
    let chain = if chain.is_empty() { chain } else { format!("\nnote: the construct gets there through{chain}") };
    let at = position.filter(|_| !inside_standard).map(|position| format!(" (at {position})")).unwrap_or_default();
    at + &chain
}

pub fn is_standard(name: &str) -> bool {
    // A method of a primitive type, such as `<usize>::pow` or `<[u8] as alloc::..>::f`, has no crate first.
    let (owner, implemented) = name.trim_start_matches(['<', '&']).split_once(" as ").unwrap_or((name, ""));
    let owner = owner.trim_start_matches(['<', '&']);
    let is_primitive = name.starts_with('<') && !owner.split('>').next().is_some_and(|ty| ty.contains("::"));
    let from_standard = |path: &str| ["core::", "alloc::", "std::"].iter().any(|start| path.starts_with(start));
    from_standard(owner) || is_primitive && (implemented.is_empty() || from_standard(implemented))
}

fn is_plumbing(name: &str) -> bool {
    ["acc_kernels::", "acc_runtime::", "core::ops::function::"].iter().any(|part| {
        let name = symbols::split_generics(name).0;
        name.trim_start_matches('<').starts_with(part) || name.contains(&format!(" as {part}"))
    })
}

/// The functions that an instruction was inlined through, outermost first, each with the line it has got to.
fn frames(types: Types, instruction: Value) -> Vec<(String, String)> {
    let frame = |location: Metadata| {
        let mut scopes = std::iter::successors(Some(location.scope()), |scope| *scope.operands(types).get(1)?);
        let operands = scopes.find(|scope| scope.is_subprogram())?.operands(types);
        // The symbol, or else the bare name.
        let name = [3, 2].into_iter().find_map(|index| operands.get(index).copied()??.as_string(types))?;
        Some((symbols::demangle(&name), shorten(&location.file_and_line())))
    };
    let locations: Vec<_> = std::iter::successors(instruction.location(), |location| location.inlined_at()).collect();
    locations.into_iter().rev().filter_map(frame).collect()
}

/// Drops the folder that the standard library was built in.
fn shorten(position: &str) -> String {
    let is_library = position.starts_with("/rustc/") || position.contains("/rustlib/src/");
    position.find("/library/").filter(|_| is_library).map_or(position, |start| &position[start + 1..]).to_owned()
}
