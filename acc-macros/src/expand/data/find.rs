//! Finds the directives on an expression or in a statement, without expanding them.

use proc_macro2::TokenStream;
use syn::{Attribute, Expr, Meta, Stmt};

use crate::syntax::{Directive, Errors, Kind};

pub(super) fn kind_of(path: &syn::Path) -> Option<Kind> {
    let root = crate::tokens::root().into_iter().last()?.to_string();
    Kind::of_path(path, &root).or_else(|| Kind::of_path(path, "acc"))
}

/// A directive for analysis only: its errors are reported when it is expanded.
pub(super) fn peek(path: &syn::Path, arguments: TokenStream, on_loop: bool) -> Option<Directive> {
    let span = path.segments.last()?.ident.span();
    Some(Directive::parse(kind_of(path)?, on_loop, span, arguments, &mut Errors::default()))
}

pub(super) fn arguments(attribute: &Attribute) -> TokenStream {
    if let Meta::List(list) = &attribute.meta { list.tokens.clone() } else { TokenStream::new() }
}

/// The attributes of the expressions that a construct can stand on.
pub(super) fn attributes(expr: &mut Expr) -> Option<&mut Vec<Attribute>> {
    match expr {
        Expr::Block(block) => Some(&mut block.attrs),
        Expr::ForLoop(each) => Some(&mut each.attrs),
        Expr::While(repeat) => Some(&mut repeat.attrs),
        Expr::Loop(repeat) => Some(&mut repeat.attrs),
        Expr::Unsafe(block) => Some(&mut block.attrs),
        _ => None,
    }
}

/// The constructs on an expression, outermost first.
pub(super) fn constructs(expr: &mut Expr) -> Vec<Directive> {
    let on_loop = matches!(expr, Expr::ForLoop(_));
    let attributes = attributes(expr).into_iter().flatten();
    attributes.filter_map(|attribute| peek(attribute.path(), arguments(attribute), on_loop)).collect()
}

pub(super) fn is_compute(expr: &mut Expr) -> bool {
    attributes(expr).into_iter().flatten().any(|attribute| kind_of(attribute.path()).is_some_and(Kind::is_compute))
}

pub(super) fn macro_call(statement: &Stmt) -> Option<&syn::Macro> {
    match statement {
        Stmt::Macro(syn::StmtMacro { mac, .. }) | Stmt::Expr(Expr::Macro(syn::ExprMacro { mac, .. }), _) => Some(mac),
        _ => None,
    }
}
