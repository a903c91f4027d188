//! Looking at tokens, and printing them for messages.

use proc_macro2::{Delimiter, Spacing, TokenStream, TokenTree};
use quote::ToTokens;
use syn::Expr;

/// The expression inside parentheses and the invisible groups of `macro_rules!`.
pub fn peel(mut expr: &Expr) -> &Expr {
    while let Expr::Paren(syn::ExprParen { expr: inner, .. }) | Expr::Group(syn::ExprGroup { expr: inner, .. }) = expr {
        expr = inner;
    }
    expr
}

/// The tokens of one level, with invisible groups opened.
pub fn flatten(tokens: TokenStream) -> Vec<TokenTree> {
    let open = |token| match token {
        TokenTree::Group(group) if group.delimiter() == Delimiter::None => flatten(group.stream()),
        token => vec![token],
    };
    tokens.into_iter().flat_map(open).collect()
}

pub fn stream(tokens: &[TokenTree]) -> TokenStream {
    tokens.iter().cloned().collect()
}

pub fn is_punct(token: &TokenTree, symbol: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == symbol)
}

/// What `token` encloses, if it is a group with that delimiter.
pub fn enclosed(token: &TokenTree, delimiter: Delimiter) -> Option<TokenStream> {
    match token {
        TokenTree::Group(group) if group.delimiter() == delimiter => Some(group.stream()),
        _ => None,
    }
}

/// The tokens on both sides of the first colon that is not half of `::`.
pub fn split_at_colon(tokens: &[TokenTree]) -> Option<(&[TokenTree], &[TokenTree])> {
    let mut at = 0;
    while at < tokens.len() {
        match operator(&tokens[at..]) {
            Some(op) if op == ":" => return Some((&tokens[..at], &tokens[at + 1..])),
            op => at += op.map_or(1, |op| op.len()),
        }
    }
    None
}

/// The operator that `tokens` start with.
fn operator(tokens: &[TokenTree]) -> Option<String> {
    const LONG: &str = "..= <<= >>= .. :: -> => == != <= >= && || << >> += -= *= /= %= &= |= ^=";
    let mut op = String::new();
    for token in tokens.iter().take(3) {
        let TokenTree::Punct(punct) = token else { break };
        op.push(punct.as_char());
        if punct.spacing() == Spacing::Alone {
            break;
        }
    }
    while op.len() > 1 && !LONG.split(' ').any(|long| long == op) {
        op.pop();
    }
    (!op.is_empty()).then_some(op)
}

/// Tokens spaced as rustfmt would, however they were written: `self.a[i - 1..n]`.
pub fn text(tokens: &(impl ToTokens + ?Sized)) -> String {
    let tokens = flatten(tokens.to_token_stream());
    let mut out = String::new();
    let (mut at, mut after_operand, mut generics) = (0, false, 0);
    while let Some(token) = tokens.get(at) {
        let Some(op) = operator(&tokens[at..]) else {
            let is_call = matches!(token, TokenTree::Group(group) if group.delimiter() != Delimiter::Brace);
            if after_operand && !is_call {
                out.push(' ');
            }
            out += &operand(token);
            (at, after_operand) = (at + 1, true);
            continue;
        };
        let closes = generics > 0 && op.starts_with('>');
        let op = if closes { ">" } else { &op };
        match op {
            "<" if generics > 0 || out.ends_with("::") => (out, generics) = (out + op, generics + 1),
            ">" if closes => (out, generics) = (out + op, generics - 1),
            "," | ";" | ":" => out = out + op + " ",
            "." | ".." | "..=" | "::" | "!" | "?" | "->" => out += op,
            _ if after_operand => out = out + " " + op + " ",
            _ => out += op,
        }
        (at, after_operand) = (at + op.len(), closes || op == "?");
    }
    out.trim_end().to_owned()
}

fn operand(token: &TokenTree) -> String {
    let TokenTree::Group(group) = token else { return token.to_string() };
    let inner = text(&group.stream());
    match group.delimiter() {
        Delimiter::Bracket => format!("[{inner}]"),
        Delimiter::Brace => format!("{{ {inner} }}"),
        Delimiter::Parenthesis | Delimiter::None => format!("({inner})"),
    }
}

/// "`a`, `b` or `c`".
pub fn alternatives<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    let names: Vec<_> = names.into_iter().map(|name| format!("`{name}`")).collect();
    match names.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} or {last}", rest.join(", ")),
        _ => names.concat(),
    }
}

/// The span of a directive's name, without the crate's.
pub fn name_span(path: &syn::Path) -> proc_macro2::Span {
    path.segments.last().map_or_else(|| syn::spanned::Spanned::span(path), |segment| segment.ident.span())
}
