//! The restrictions on the code between the loops of `collapse(force: n)` (2.9.1).

use proc_macro2::Ident;
use syn::visit::{self, Visit};
use syn::{Expr, ExprForLoop, Stmt};

use super::Collector;
use crate::resolve::scope;
use crate::syntax::Kind;

impl Collector<'_> {
    /// Checks `inner` more levels below `outer`. The bounds may not use `names`, which the loops further out declare.
    pub(super) fn check_forced_nest(&mut self, outer: &ExprForLoop, inner: usize, mut names: Vec<Ident>) {
        let mut nested = None;
        names.extend(scope::names(&outer.pat).into_iter().map(|name| name.ident));
        for statement in &outer.body.stmts {
            match (statement, nested) {
                (Stmt::Expr(Expr::ForLoop(found), _), None) => nested = Some(found),
                (Stmt::Expr(Expr::ForLoop(second), _), Some(_)) => {
                    let message = "each loop of `collapse` but the innermost must hold exactly one loop (2.9.1)\n\
                                   help: drop `collapse`, and put `#[acc::for_loop]` on each inner loop";
                    self.errors.error(second.for_token.span, message);
                }
                (Stmt::Local(local), None) if scope::identifiers(local).iter().any(|used| names.contains(used)) => {
                    names.extend(scope::names(&local.pat).into_iter().map(|name| name.ident));
                    Intervening(self).visit_stmt(statement);
                }
                _ => Intervening(self).visit_stmt(statement),
            }
        }
        let Some(nested) = nested else {
            let message = "`collapse` needs another `for` loop directly inside this one (2.9.1)\n\
                           help: lower its count, or nest another loop";
            return self.errors.error(outer.for_token.span, message);
        };
        nested.attrs.iter().for_each(|attribute| Intervening(self).visit_attribute(attribute));
        if self.is_rectangular(nested, &names, ("collapse", "2.9.1")) && inner > 1 {
            self.check_forced_nest(nested, inner - 1, names);
        }
    }

    pub(super) fn is_rectangular(
        &mut self,
        inner: &ExprForLoop,
        names: &[Ident],
        (name, section): (&str, &str),
    ) -> bool {
        let Some(outer) = scope::identifiers(&inner.expr).into_iter().find(|used| names.contains(used)) else {
            return true;
        };
        let message = format!(
            "the loops of `{name}` must be rectangular, but these bounds depend on `{outer}` ({section})\n\
             help: drop `{name}` and put `#[acc::for_loop]` on the inner loop"
        );
        self.errors.error(&inner.expr, message);
        false
    }
}

struct Intervening<'a, 'b>(&'a mut Collector<'b>);

impl Intervening<'_, '_> {
    fn refuse(&mut self, path: &syn::Path, what: &str) {
        let message = format!(
            "{what} may not stand between the loops of `collapse` (2.9.1)\n\
             help: move it into the innermost loop, or drop `collapse`"
        );
        self.0.errors.error(path, message);
    }
}

impl Visit<'_> for Intervening<'_, '_> {
    fn visit_attribute(&mut self, attribute: &syn::Attribute) {
        if Kind::of_path(attribute.path(), &self.0.context.crate_name).is_some() {
            self.refuse(attribute.path(), "a directive");
        }
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        if Kind::of_path(&call.path, &self.0.context.crate_name).is_some() {
            self.refuse(&call.path, "a directive");
        }
    }

    fn visit_expr_call(&mut self, call: &syn::ExprCall) {
        if let Expr::Path(syn::ExprPath { path, .. }) = &*call.func
            && path.segments.len() == 2
            && path.segments[0].ident == self.0.context.crate_name
        {
            self.refuse(path, "a call of a runtime routine");
        }
        visit::visit_expr_call(self, call);
    }

    fn visit_item(&mut self, _: &syn::Item) {}
}
