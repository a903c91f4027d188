//! The variables that a macro of the enclosing function names in its rules, where no construct sees them.
//!
//! rustc refuses such a use, in words about the generated closure. Finding it here only gives a better error.

use proc_macro2::{Delimiter, Ident, TokenStream, TokenTree};

use crate::resolve::declared::{Declared, Form};

/// The first vector that the rules use, or variable that they assign to, whichever of them is called.
pub fn variable(rules: TokenStream, declared: impl Fn(&Ident) -> Option<Declared>) -> Option<Ident> {
    let groups =
        rules.into_iter().filter_map(|token| if let TokenTree::Group(it) = token { Some(it.stream()) } else { None });
    let bodies: Vec<_> = groups.skip(1).step_by(2).map(mentions).collect();
    let is_hidden = |name: &&Ident| {
        let Some(declared) = declared(name) else { return false };
        let is_use = |it: &Mention| it.assigns || it.selects && declared.form == Some(Form::Vector);
        // Any other mention might be a pattern that declares the name anew.
        bodies.iter().all(|body| {
            let mut own = body.iter().filter(|it| it.name == **name).peekable();
            own.peek().is_some() && own.all(is_use)
        })
    };
    bodies.first()?.iter().map(|it| &it.name).find(is_hidden).cloned()
}

/// A name in the body of a rule.
struct Mention {
    name: Ident,
    /// An index, a field or a method follows.
    selects: bool,
    assigns: bool,
}

fn mentions(body: TokenStream) -> Vec<Mention> {
    let tokens: Vec<TokenTree> = body.into_iter().collect();
    let at = |(at, token): (usize, &TokenTree)| {
        let before = at.checked_sub(1).map(|at| tokens[at].to_string()).unwrap_or_default();
        let marks =
            tokens[at + 1..].iter().take_while(|it| matches!(it, TokenTree::Punct(mark) if mark.as_char() != '$'));
        let after: String = marks.map(ToString::to_string).collect();
        let is_indexed =
            matches!(tokens.get(at + 1), Some(TokenTree::Group(it)) if it.delimiter() == Delimiter::Bracket);
        match token {
            TokenTree::Group(group) => mentions(group.stream()),
            TokenTree::Ident(name) if before != "$" && before != "." => vec![Mention {
                name: name.clone(),
                selects: is_indexed || after == ".",
                assigns: ["+=", "-=", "*=", "/=", "|=", "&=", "^="].contains(&after.as_str())
                    || after == "=" && ["", ";"].contains(&before.as_str()),
            }],
            _ => Vec::new(),
        }
    };
    tokens.iter().enumerate().flat_map(at).collect()
}
