//! Records each `cache` directive with what surrounds it.

use syn::{Expr, parse_quote};

use super::Collector;
use crate::ir::body::{Cache, Cached};
use crate::resolve::place;
use crate::resolve::scope::{Origin, looks_like_variable};
use crate::resolve::sym::{Op, Sym};
use crate::syntax::{Directive, Modifier, Subscript, Var};

impl Collector<'_> {
    /// Returns the marked block that takes the directive's place.
    pub(super) fn cache(&mut self, directive: &Directive, is_statement: bool) -> Expr {
        let mut placeholder: syn::ExprBlock = parse_quote!({});
        if is_statement {
            let vars = directive.clauses.iter().flat_map(|clause| clause.vars().iter().map(move |var| (clause, var)));
            let ranges = vars.map(|(clause, var)| self.cached(var, clause.modifier())).collect();
            let in_block = self.targets.iter().any(|target| target.is_loop.is_none());
            place::mark(&mut placeholder.attrs, self.body.caches.len());
            self.body.caches.push(Cache {
                ranges,
                loops: self.loops.clone(),
                uses: self.body.uses.len()..usize::MAX,
                scope: self.scope.clone(),
                is_conditional: self.guard.or(self.after_jump).any || in_block,
                in_closure: self.closures > 0,
            });
        }
        Expr::Block(placeholder)
    }

    /// Ends the directives of a block, which are those from `first` on that are still open.
    pub(super) fn close_caches(&mut self, first: usize) {
        let end = self.body.uses.len();
        self.body.caches[first..].iter_mut().for_each(|cache| cache.uses.end = cache.uses.end.min(end));
    }

    fn cached(&mut self, var: &Var, modifier: Option<Modifier>) -> Cached {
        let binding = place::root(&var.path).and_then(|root| self.scope.variable(root));
        if binding.is_none() && place::root(&var.path).is_some_and(looks_like_variable) && !self.body.has_unknown_macro
        {
            let message =
                format!("cannot find the variable `{}` (2.10)\nhelp: name an array that the loop reads", var.root());
            self.errors.error(var.span(), message);
        }
        let outer = binding.filter(|binding| binding.origin == Origin::Outside);
        let variable = outer.map(|binding| self.variable(binding, &var.path, place::steps(&var.path)));
        let mut bounds = Vec::new();
        for (position, subscript) in var.ranges.iter().enumerate() {
            let length = variable.filter(|_| position == 0).map(Sym::Length);
            bounds.push(self.bounds(subscript, length));
        }
        let is_readonly = modifier == Some(Modifier::Readonly);
        Cached { var: var.clone(), is_readonly, variable, bounds: bounds.into_iter().collect() }
    }

    fn bounds(&mut self, subscript: &Subscript, length: Option<Sym>) -> Option<(Sym, Sym)> {
        let after = |last: Sym| Sym::binary(Op::Add, last, Sym::Literal(1));
        let range = match subscript {
            Subscript::Element(index) => return self.integer(index).map(|index| (index.clone(), after(index))),
            Subscript::Range(range) => range,
        };
        let start = range.start.as_ref().map_or(Some(Sym::Literal(0)), |start| self.integer(start))?;
        let end = range.end.as_ref().map_or(length, |end| self.integer(end))?;
        Some((start, if matches!(range.limits, syn::RangeLimits::Closed(_)) { after(end) } else { end }))
    }
}
