//! Loop clauses whose subscripts change within the construct, as in `reduction(+: y[i])` on an inner loop.
//!
//! A launch evaluates the subscripts of clauses once. So such an element is reduced in a local variable, and such a
//! part of a private array stands for all of it. If several gangs would then store the same element, the loop is
//! collected again, and reduces the whole array.

use proc_macro2::Ident;
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, ExprForLoop, Stmt, parse_quote, parse_quote_spanned};

use super::Collector;
use crate::resolve::scope::{self, Origin};
use crate::syntax::{Directive, Name, Subscript, Value, Var, text};
use crate::tokens::near;

impl Collector<'_> {
    /// Visits a loop that has a directive of its own. Returns the block that takes its place, if it needs one.
    pub(super) fn directed_loop(&mut self, found: &mut ExprForLoop, mut directive: Directive) -> Option<Expr> {
        let (mut before, mut after) = (Vec::<Stmt>::new(), Vec::<Stmt>::new());
        let id = self.body.loops.len();
        let has_one_owner = !self.context.whole_arrays.contains(&id);
        let listed: Vec<Var> = directive.reductions().map(|(_, var)| var.clone()).collect();
        for clause in &mut directive.clauses {
            let (Value::Reduction(_, vars) | Value::Vars(_, vars)) = &mut clause.value else { continue };
            for var in vars.iter_mut().filter(|var| self.varies(var)).collect::<Vec<_>>() {
                if clause.name == Name::Reduction
                    && has_one_owner
                    && let Some((element, local)) = self.localise(var, &listed, found)
                {
                    before.push(parse_quote!(let mut #local = #element;));
                    after.push(parse_quote!(#element = #local;));
                    var.rename(local);
                }
                var.ranges.clear();
            }
        }
        self.scoped(|this| {
            before.iter_mut().for_each(|statement| this.statement(statement));
            this.for_loop(found, Some(directive));
            for statement in &mut after {
                this.statement(statement);
                this.body.element_results.extend(this.body.stores.last().map(|(store, _)| (id, *store)));
            }
        });
        let mut block: syn::ExprBlock = parse_quote!({});
        block.block.stmts = [before, vec![Stmt::Expr(Expr::ForLoop(found.clone()), None)], after].concat();
        (block.block.stmts.len() > 1).then_some(Expr::Block(block))
    }

    fn varies(&self, var: &Var) -> bool {
        let is_inner = |name: &Ident| self.scope.find(name).is_some_and(|it| matches!(it.origin, Origin::Inside(_)));
        let is_part = var.ranges.iter().any(|subscript| matches!(subscript, Subscript::Range(_)));
        // A part of a local array already stands for all of it.
        var.ranges.iter().flat_map(scope::identifiers).any(|name| is_inner(&name)) && !(is_part && is_inner(var.root()))
    }

    /// Puts a new variable in the place of the element throughout the loop. Returns both.
    fn localise(&mut self, var: &Var, listed: &[Var], found: &mut ExprForLoop) -> Option<(Expr, Ident)> {
        let (path, subscripts) = (&var.path, &var.ranges);
        let span = near(var.span());
        let name = var.path_text().replace(|letter: char| !letter.is_alphanumeric(), "_");
        let number = listed.iter().position(|other| other.to_string() == var.to_string()).unwrap_or(0);
        let local = quote::format_ident!("{name}_element{number}", span = span);
        let mut element = path.clone();
        for subscript in subscripts {
            element = parse_quote_spanned!(var.span()=> #element[#subscript]);
        }
        let mut changed = found.clone();
        let apart = listed.iter().filter(|other| are_apart(var, other)).map(Var::to_string).collect();
        let mut replace =
            Replace { apart, element: text(&element), whole: var.path_text(), local: &local, is_left: false };
        replace.visit_expr_for_loop_mut(&mut changed);
        let inner =
            [scope::declared_in(&found.body), scope::names(&found.pat).into_iter().map(|it| it.ident).collect()];
        let is_shadowed = scope::identifiers(&element).iter().any(|name| inner.iter().any(|it| it.contains(name)));
        if replace.is_left || is_shadowed || subscripts.iter().any(|it| matches!(it, Subscript::Range(_))) {
            let message = format!(
                "the subscripts of `{var}` change within the construct, so the loop may use only one element of \
                 `{}`, spelt as here (2.9.11)\n\
                 help: reduce into a local variable or array, and store that after the loop",
                replace.whole
            );
            self.errors.error(var, message);
            self.body.is_incomplete = true;
            return None;
        }
        *found = changed;
        Some((element, local))
    }
}

/// Whether two elements differ in a literal subscript, as `f[i][0]` and `f[i][1]` do.
fn are_apart(one: &Var, other: &Var) -> bool {
    let literal = |subscript: &Subscript| text(subscript).parse::<usize>().ok();
    one.ranges.iter().zip(&other.ranges).any(|(a, b)| literal(a).zip(literal(b)).is_some_and(|(a, b)| a != b))
}

struct Replace<'a> {
    /// The other reduced elements that cannot be this one.
    apart: Vec<String>,
    element: String,
    whole: String,
    local: &'a Ident,
    /// Another element of the array is used.
    is_left: bool,
}

impl VisitMut for Replace<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let Expr::Index(index) = expr else { return visit_mut::visit_expr_mut(self, expr) };
        if text(index) == self.element {
            let mut local = self.local.clone();
            local.set_span(local.span().located_at(syn::spanned::Spanned::span(&index.expr)));
            return *expr = parse_quote!(#local);
        }
        if self.apart.contains(&text(index)) {
            return;
        }
        self.is_left |= text(&index.expr) == self.whole;
        visit_mut::visit_expr_mut(self, expr);
    }

    /// A loop inside repeats the clause.
    fn visit_meta_list_mut(&mut self, list: &mut syn::MetaList) {
        list.tokens = self.in_tokens(list.tokens.clone());
    }
}

impl Replace<'_> {
    fn in_tokens(&self, tokens: proc_macro2::TokenStream) -> proc_macro2::TokenStream {
        use proc_macro2::{Group, TokenTree};
        let mut done: Vec<TokenTree> = Vec::new();
        for token in tokens {
            done.push(token);
            let spells_it = |&start: &usize| {
                text(&done[start..].iter().cloned().collect::<proc_macro2::TokenStream>()) == self.element
            };
            if let Some(start) = (0..done.len()).find(spells_it) {
                done.splice(start.., [self.local.clone().into()]);
            } else if let Some(TokenTree::Group(group)) = done.last_mut() {
                let span = group.span();
                *group = Group::new(group.delimiter(), self.in_tokens(group.stream()));
                group.set_span(span);
            }
        }
        done.into_iter().collect()
    }
}
