//! Parses environment variables. Each is read by the layer that it configures.

use super::error::{Error, ErrorCode, Result};

/// Parses a variable without regard to case or surrounding space. An empty one counts as unset.
pub(crate) fn variable<T>(name: &str, valid: &str, parse: impl Fn(&str) -> Option<T>) -> Result<Option<T>> {
    let given = std::env::var_os(name).unwrap_or_default();
    let given = given.to_string_lossy();
    let text = given.trim().to_lowercase();
    if text.is_empty() {
        return Ok(None);
    }
    let invalid = || Error::new(ErrorCode::InvalidArgument, format!("{name} is {given:?}; set it to {valid}"));
    parse(&text).map(Some).ok_or_else(invalid)
}

/// A switch that is off unless it is set.
pub(crate) fn flag(name: &str) -> Result<bool> {
    variable(name, "0, 1, false or true", switch).map(Option::unwrap_or_default)
}

pub(crate) fn bytes(name: &str) -> Result<Option<usize>> {
    variable(name, "a number of bytes, with K, M or G after it or not", size)
}

pub(crate) fn switch(text: &str) -> Option<bool> {
    match text {
        "0" | "false" => Some(false),
        "1" | "true" => Some(true),
        _ => None,
    }
}

fn size(text: &str) -> Option<usize> {
    let scaled =
        [('k', 10), ('m', 20), ('g', 30)].iter().find_map(|&(unit, shift)| Some((text.strip_suffix(unit)?, shift)));
    let (digits, shift) = scaled.unwrap_or((text, 0));
    digits.trim_end().parse::<usize>().ok()?.checked_mul(1 << shift)
}
