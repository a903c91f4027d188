//! A variable with some of its fields: `self.grid.cells`.

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{Expr, Member};

use crate::tokens::hygiene;

#[derive(Clone)]
pub struct Path {
    pub root: Ident,
    pub fields: Vec<Member>,
}

impl Path {
    /// `expr` if it is nothing but a name and fields.
    pub fn of(expr: &Expr) -> Option<Self> {
        match expr {
            Expr::Path(path) if path.qself.is_none() => {
                Some(Self { root: path.path.get_ident()?.clone(), fields: Vec::new() })
            }
            Expr::Group(group) => Self::of(&group.expr),
            Expr::Field(field) => {
                let mut path = Self::of(&field.base)?;
                path.fields.push(field.member.clone());
                Some(path)
            }
            _ => None,
        }
    }

    /// The local variable and fields that the path of a clause starts with. A static has none.
    pub fn start_of(expr: &Expr) -> Option<Self> {
        match (Self::of(expr), expr) {
            (Some(path), _) => Some(path).filter(|path| !path.root.to_string().starts_with(char::is_uppercase)),
            (None, Expr::Field(syn::ExprField { base: inner, .. }))
            | (None, Expr::Paren(syn::ExprParen { expr: inner, .. }))
            | (None, Expr::Unary(syn::ExprUnary { expr: inner, .. })) => Self::start_of(inner),
            _ => None,
        }
    }

    /// The path that starts at `tokens[at]`, if a variable can stand there. It takes `1 + 2 * fields` tokens.
    pub fn among(tokens: &[TokenTree], at: usize) -> Option<Self> {
        let punct =
            |at: usize, symbol| matches!(tokens.get(at), Some(TokenTree::Punct(punct)) if punct.as_char() == symbol);
        let before = |back, symbol| at >= back && punct(at - back, symbol);
        let TokenTree::Ident(root) = &tokens[at] else { return None };
        let is_segment = before(1, ':') && before(2, ':') || punct(at + 1, ':') && punct(at + 2, ':');
        if is_segment || before(1, '.') && !before(2, '.') || before(1, '\'') {
            return None;
        }
        let mut path = Self { root: root.clone(), fields: Vec::new() };
        let mut next = at + 1;
        while punct(next, '.') && !is_call(tokens.get(next + 2)) {
            let Some(Ok(field)) = tokens.get(next + 1).map(|token| syn::parse2(token.clone().into())) else { break };
            path.fields.push(field);
            next += 2;
        }
        Some(path)
    }

    pub fn starts_with(&self, other: &Self) -> bool {
        same_name(&self.root, &other.root) && self.fields.starts_with(&other.fields)
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        self.starts_with(other) || other.starts_with(self)
    }

    pub fn is(&self, other: &Self) -> bool {
        self.starts_with(other) && self.fields.len() == other.fields.len()
    }
}

impl ToTokens for Path {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let Self { root, fields } = self;
        tokens.extend(quote!(#root #(.#fields)*));
    }
}

fn is_call(token: Option<&TokenTree>) -> bool {
    matches!(token, Some(TokenTree::Group(group)) if group.delimiter() == proc_macro2::Delimiter::Parenthesis)
}

/// Whether two names are one to rustc.
pub fn same_name(a: &Ident, b: &Ident) -> bool {
    a == b && hygiene(a) == hygiene(b)
}
