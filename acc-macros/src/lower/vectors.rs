//! What a kernel cannot do to a vector from outside. It sees a slice, since the buffer is the device's.

use quote::ToTokens;
use syn::Expr;

use super::Collector;
use crate::resolve::declared::Form;
use crate::resolve::place::Step;
use crate::resolve::place::{self, Link};
use crate::resolve::scope::Origin;
use crate::syntax::{peel, text};

const RESIZING: [&str; 9] =
    ["push", "pop", "insert", "remove", "clear", "resize", "truncate", "extend", "extend_from_slice"];

impl Collector<'_> {
    pub(super) fn check_swap(&mut self, call: &syn::ExprCall) {
        let is_whole = |argument: &Expr| matches!(argument, Expr::Reference(it) if place::bare_name(&it.expr).is_some() && self.is_vector(&it.expr));
        if ["swap", "mem::swap", "std::mem::swap", "core::mem::swap"].contains(&text(&call.func).as_str())
            && call.args.len() == 2
            && call.args.iter().all(is_whole)
        {
            let help = "swap them between compute constructs, inside `#[acc::data(copy(..))]`";
            self.refuse(call, "swap vectors, whose buffers are on the device".into(), help);
        }
    }

    pub(super) fn check_replacement(&mut self, target: &Expr) {
        // A private copy of a reference to a slice may be pointed elsewhere.
        let is_reference = |name| self.scope.find(name).is_some_and(|it| it.declared.reference.is_some());
        if self.is_vector(target) && !place::bare_name(target).is_some_and(is_reference) {
            let what = format!("replace the vector `{}`, whose buffer is on the device", text(target));
            let help = "assign to its elements in a loop, or with `copy_from_slice` or `fill`";
            self.refuse(target, what, help);
        }
    }

    pub(super) fn check_growth(&mut self, call: &syn::ExprMethodCall) {
        // A slice has no such methods, but for those of the user's own traits.
        let binding = place::bare_name(&call.receiver).and_then(|name| self.scope.find(name));
        let is_slice = binding.is_some_and(|it| it.declared.is_slice);
        if RESIZING.iter().any(|name| call.method == name) && !is_slice && self.is_vector(&call.receiver) {
            let what = format!("change the length of `{}`, whose buffer is on the device", text(&call.receiver));
            let help = "give it its length before the construct and assign to its elements; iterations can take \
                        slots with `#[acc::atomic(capture)]`";
            self.refuse(&call.method, what, help);
        }
    }

    /// Whether the declaration shows that the place is a vector from outside, or a row of one.
    fn is_vector(&self, expr: &Expr) -> bool {
        let binding = place::root(expr).and_then(|root| self.scope.find(root));
        let Some(declared) = binding.filter(|it| it.origin == Origin::Outside).map(|it| it.declared) else {
            return false;
        };
        match &place::links(expr).1[..] {
            [] | [Link::Step(Step::Deref)] => declared.form == Some(Form::Vector),
            [Link::Index(row)] => declared.has_rows && !matches!(peel(&row.index), Expr::Range(_)),
            _ => false,
        }
    }

    fn refuse(&mut self, tokens: &impl ToTokens, what: String, help: &str) {
        self.errors.error(tokens, format!("a compute construct cannot {what}\nhelp: {help}"));
        self.body.is_incomplete = true;
    }
}
