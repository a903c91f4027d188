//! Writes a closure from before a construct out again where the body names it.
//!
//! The closure itself refers to the host's memory. Its text names variables, which the construct can map.

use proc_macro2::Ident;
use syn::Expr;
use syn::visit_mut::{self, VisitMut};

use crate::resolve::place;
use crate::resolve::scope::{self, Scope};

struct Inliner<'a> {
    scope: &'a Scope,
    /// The names that the body declares, or a closure that is being written out. They may hide others.
    declared: Vec<Ident>,
    has_changed: bool,
}

/// The body with such closures written out, if it names any.
pub fn inline(expr: &Expr, scope: &Scope) -> Option<Expr> {
    let is_closure = |name: &Ident| scope.find(name).is_some_and(|binding| binding.closure.is_some());
    scope::identifiers(expr).iter().any(is_closure).then_some(())?;
    let mut inliner = Inliner { scope, declared: declared_in(expr), has_changed: false };
    let mut expr = expr.clone();
    inliner.visit_expr_mut(&mut expr);
    inliner.has_changed.then_some(expr)
}

fn declared_in(expr: &Expr) -> Vec<Ident> {
    scope::declared_in(&syn::parse_quote!({ #expr }))
}

impl Inliner<'_> {
    /// The text of the closure of this name, if it would mean the same here.
    fn text(&self, name: &Ident) -> Option<Expr> {
        let closure = self.scope.find(name).filter(|_| !self.declared.contains(name))?.closure.as_ref()?;
        let is_same = |(name, id): &(Ident, Option<usize>)| {
            !self.declared.contains(name) && self.scope.find(name).map(|binding| binding.id) == *id
        };
        let text = &closure.text;
        closure.names.iter().all(is_same).then(|| syn::parse_quote_spanned!(crate::tokens::near(name.span())=> (#text)))
    }
}

impl VisitMut for Inliner<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let outer = self.declared.len();
        if let Some(text) = place::bare_name(expr).and_then(|name| self.text(name)) {
            self.declared.extend(declared_in(&text));
            (*expr, self.has_changed) = (text, true);
        }
        visit_mut::visit_expr_mut(self, expr);
        self.declared.truncate(outer);
    }

    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
}
