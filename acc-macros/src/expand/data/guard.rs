//! Lets a data region copy a variable out however the region is left.
//!
//! No macro can see every `return` or `?`, and none can see a panic. So a guard borrows the variable for the whole
//! region and copies it out when dropped, and the body is changed to reach the variable through that guard.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::visit_mut::VisitMut;
use syn::{Expr, parse_quote_spanned};

use super::emit::{local, runtime};
use super::path::Path;
use super::walk::{Bindings, Walk};
use crate::tokens::near;

/// A variable or field that a guard borrows.
pub struct Guarded {
    pub path: Path,
    /// The place itself is borrowed. Otherwise it is a `&mut` that is not itself `mut`, and is reborrowed.
    by_value: bool,
    alias: Ident,
}

/// The largest path of each mention of a variable from outside `body`.
fn each_mention(body: &mut Expr, mut visit: impl FnMut(&mut Expr, Path)) {
    let mut walk = Walk::new(true, |expr: &mut Expr, bindings: &Bindings| {
        if is_hint(expr) {
            return true;
        }
        let Some(path) = Path::of(expr) else { return false };
        if bindings.is_mut(&path.root).is_none() {
            visit(expr, path);
        }
        true
    });
    walk.visit_expr_mut(body);
}

/// A statement that is never compiled, by which `offload` tells a region's expansion that a variable is `mut`.
pub fn mut_hint(variable: &Ident) -> TokenStream {
    quote!(#[cfg(any())] &mut #variable;)
}

fn is_hint(expr: &Expr) -> bool {
    matches!(expr, Expr::Reference(reference) if reference.attrs.contains(&syn::parse_quote!(#[cfg(any())])))
}

/// Whether `body` has a hint, or does what only a `mut` variable allows.
fn shows_mut(body: &mut Expr, variable: &Path) -> bool {
    let mut found = false;
    let mut walk = Walk::new(true, |expr: &mut Expr, bindings: &Bindings| {
        let target = match expr {
            Expr::Reference(reference) if reference.mutability.is_some() => &reference.expr,
            Expr::Assign(assign) => &assign.left,
            _ => return false,
        };
        found |= Path::of(target).is_some_and(|path| path.is(variable)) && bindings.is_mut(&variable.root).is_none();
        false
    });
    walk.visit_expr_mut(body);
    found
}

impl Guarded {
    /// The least that guards for `copied_out` must borrow, so that `body` and the other clauses go through them.
    pub fn plan(copied_out: &[Path], named: &[Path], body: &mut Expr) -> Vec<Self> {
        let mut mentions = named.to_vec();
        each_mention(body, |_, path| mentions.push(path));
        let mut guards: Vec<Self> = Vec::new();
        for path in copied_out {
            let covering = mentions.iter().filter(|mention| path.starts_with(mention));
            let depth = covering.map(|mention| mention.fields.len()).min().unwrap_or(path.fields.len());
            let path = Path { root: path.root.clone(), fields: path.fields[..depth].to_vec() };
            if guards.iter().any(|guard| guard.path.is(&path)) {
                continue;
            }
            // Under its own name a variable is still found by format strings.
            let keeps_name = depth == 0 && path.root != "self";
            let alias = if keeps_name { path.root.clone() } else { local(&format!("guarded{}", guards.len())) };
            guards.push(Self { by_value: depth > 0 || shows_mut(body, &path), path, alias });
        }
        guards
    }

    /// Makes the mentions of the guarded place in `code` go through `alias`.
    fn redirect(&self, code: &mut Expr, alias: &Ident) {
        each_mention(code, |expr, path| {
            if path.starts_with(&self.path) && (self.by_value || *alias != path.root) {
                let (span, rest) = (near(path.root.span()), &path.fields[self.path.fields.len()..]);
                let mut alias = alias.clone();
                alias.set_span(alias.span().located_at(span));
                let base = if self.by_value { quote_spanned!(span=> (*#alias)) } else { alias.to_token_stream() };
                *expr = parse_quote_spanned!(span=> #base #(.#rest)*);
            }
        });
    }

    /// Statements that set up the guard, which runs `exit` when it is dropped. Both `exit` and `body` name the
    /// variable as the user does.
    pub fn install(&self, exit: TokenStream, body: &mut Expr) -> TokenStream {
        let (runtime, guard, argument) = (runtime(), local("guard"), local("place"));
        let Self { path, alias, .. } = self;
        let span = near(path.root.span());
        let mut exit = parse_quote_spanned!(span=> { #exit });
        self.redirect(&mut exit, &argument);
        self.redirect(body, alias);
        let borrow = match self.by_value {
            true => quote_spanned!(span=> &mut #path),
            false => quote_spanned!(span=> { use #runtime::data::Reborrow as _; #path.acc_reborrow() }),
        };
        quote! {
            let mut #guard = #runtime::directive::Guard::new(#borrow, |#argument| #exit);
            let #alias = #guard.place();
            let _ = &#alias;
        }
    }
}
