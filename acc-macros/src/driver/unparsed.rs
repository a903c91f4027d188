//! An item with a syntax error, which rustc has reported. Left in it, each directive would add errors of its own.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};

use crate::syntax::Errors;

/// The item without the attributes and macros under `root`.
pub fn strip(item: TokenStream, root: &str, errors: &mut Errors) -> TokenStream {
    let mut kept: Vec<TokenTree> = Vec::new();
    for token in item {
        let TokenTree::Group(group) = &token else {
            kept.push(token);
            continue;
        };
        let inside: Vec<TokenTree> = group.stream().into_iter().collect();
        match &kept[..] {
            [.., hash] if is(hash, "#") && group.delimiter() == Delimiter::Bracket && is_under(&inside, root) => {
                kept.pop();
                if is(&inside[3], "loop") {
                    errors.error(inside[3].span(), "`loop` is a keyword in Rust (2.9)\nhelp: write `for_loop`");
                }
            }
            [.., _, _, _, _, bang] if is(bang, "!") && is_under(&kept[kept.len() - 5..], root) => {
                kept.truncate(kept.len() - 5);
            }
            _ => {
                let mut stripped = Group::new(group.delimiter(), strip(group.stream(), root, errors));
                stripped.set_span(group.span());
                kept.push(stripped.into());
            }
        }
    }
    kept.into_iter().collect()
}

/// Whether the tokens start with `root::name`.
fn is_under(tokens: &[TokenTree], root: &str) -> bool {
    matches!(tokens, [first, colon, _, TokenTree::Ident(_), ..] if is(first, root) && is(colon, ":"))
}

fn is(token: &TokenTree, text: &str) -> bool {
    !matches!(token, TokenTree::Group(_)) && token.to_string() == text
}
