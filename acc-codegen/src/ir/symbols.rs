//! Rust's names for symbols.

use crate::llvm::{Module, Value};

/// A symbol as a Rust path, without hashes.
pub fn demangle(symbol: &str) -> String {
    format!("{:#}", rustc_demangle::demangle(symbol))
}

/// The Rust path of a function or static.
pub fn path(global: Value) -> String {
    demangle(&global.name())
}

/// The functions whose symbols contain one of `words`, with their paths. It takes too long to demangle them all.
pub fn find(module: &Module, words: &[&str]) -> Vec<(Value, String)> {
    let mut functions = module.functions();
    functions.retain(|function| words.iter().any(|word| function.name_contains(word)));
    functions.into_iter().map(|function| (function, path(function))).collect()
}

/// Splits `a::f::<T, U>` into `a::f` and its generic arguments.
pub fn split_generics(path: &str) -> (&str, Vec<&str>) {
    let Some((name, list)) = path.strip_suffix('>').and_then(|open| open.split_once("::<")) else {
        return (path, Vec::new());
    };
    let mut depth = 0;
    let outer_comma = |character| {
        match character {
            '<' | '(' | '[' => depth += 1,
            '>' | ')' | ']' => depth -= 1,
            _ => {}
        }
        character == ',' && depth == 0
    };
    (name, list.split(outer_comma).map(str::trim).collect())
}

/// What a function of `acc_kernels::gpu` stands for, by the rule of `acc_kernels::gpu::intrinsics`.
pub fn intrinsic(path: &str) -> Option<String> {
    let name = path.strip_prefix("acc_kernels::gpu::")?.rsplit("::").next()?;
    name.strip_prefix("acc_").map(|name| format!("acc.{name}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn generic_arguments_split_at_outer_commas() {
        assert_eq!(split_generics("a::f::<(u8, i8), &str>"), ("a::f", vec!["(u8, i8)", "&str"]));
        assert_eq!(split_generics("<T as a::B>::f"), ("<T as a::B>::f", vec![]));
    }

    #[test]
    fn intrinsics_go_by_their_names() {
        let name = |path| intrinsic(path).unwrap_or_default();
        assert_eq!(name("acc_kernels::gpu::intrinsics::acc_roll_call"), "acc.roll_call");
        assert_eq!(name("user::acc_keep"), "");
    }
}
