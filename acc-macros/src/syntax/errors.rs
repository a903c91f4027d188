//! Errors are collected and reported together.

use std::fmt::Display;

use proc_macro2::{LineColumn, Span, TokenStream};
use quote::ToTokens;

/// The errors of one expansion. A message reads `what is wrong (section)\nhelp: what to write`.
#[derive(Debug, Default)]
pub struct Errors {
    errors: Vec<syn::Error>,
    /// How many of them left the directive as the user meant it.
    slips: usize,
    /// The lines of the `ACC_INFO` report. They travel with the errors, so an attempt that is given up leaves neither.
    pub remarks: Vec<(LineColumn, String)>,
}

/// What an error points at: a `Span`, or a reference to tokens.
///
/// Stable Rust cannot join spans, so only the tokens themselves can underline more than one of them.
pub trait Culprit {
    fn blame(self, message: impl Display) -> syn::Error;
}

impl Culprit for Span {
    fn blame(self, message: impl Display) -> syn::Error {
        syn::Error::new(self, message)
    }
}

impl<T: ToTokens + ?Sized> Culprit for &T {
    fn blame(self, message: impl Display) -> syn::Error {
        syn::Error::new_spanned(self, message)
    }
}

/// An error in the form that all share. `section` is empty for a rule that is not the standard's.
pub(super) fn fault(culprit: impl Culprit, what: impl Display, section: &str, help: impl Display) -> syn::Error {
    let section = if section.is_empty() { String::new() } else { format!(" ({section})") };
    culprit.blame(format!("{what}{section}\nhelp: {help}"))
}

impl Errors {
    pub fn push(&mut self, error: syn::Error) {
        self.errors.extend(error);
    }

    /// Adds an error from which the parser has recovered, so that it need not hold back other checks.
    pub(super) fn slip(&mut self, error: syn::Error) {
        self.push(error);
        self.slips += 1;
    }

    /// The number of errors that are no slips.
    pub(super) fn serious(&self) -> usize {
        self.errors.len() - self.slips
    }

    pub fn append(&mut self, other: Errors) {
        self.slips += other.slips;
        self.errors.extend(other.errors);
        self.remarks.extend(other.remarks);
    }

    pub fn error(&mut self, culprit: impl Culprit, message: impl Display) {
        self.push(culprit.blame(message));
    }

    /// The value of `result`, or `None` with its error kept.
    pub fn keep<T>(&mut self, result: syn::Result<T>) -> Option<T> {
        result.map_err(|error| self.push(error)).ok()
    }

    pub fn len(&self) -> usize {
        self.errors.len()
    }

    pub fn is_empty(&self) -> bool {
        self.errors.is_empty()
    }

    /// One `compile_error!` for each error, valid as items or statements.
    pub fn into_tokens(self) -> TokenStream {
        // The first compilation reports them. Without them the second gets far enough to add its own.
        if crate::side::is_kernel_pass() {
            return TokenStream::new();
        }
        self.errors.into_iter().map(syn::Error::into_compile_error).collect()
    }
}

impl IntoIterator for Errors {
    type Item = syn::Error;
    type IntoIter = std::vec::IntoIter<syn::Error>;

    fn into_iter(self) -> Self::IntoIter {
        self.errors.into_iter()
    }
}
