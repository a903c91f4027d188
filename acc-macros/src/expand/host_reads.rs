//! Makes an expression that the host evaluates for a construct read the device's copy of whatever is present.

use proc_macro2::{Ident, Span};
use quote::quote_spanned;
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Pat};

use crate::ir::Context;
use crate::lower::step::Step;
use crate::resolve::declared::Form;
use crate::resolve::place::{self, Link, fields};
use crate::resolve::scope::{self, Scope};
use crate::syntax::{Directive, Kind, Var, peel};
use crate::tokens::code;
use crate::tokens::near;

/// Methods of numbers and ranges.
pub const NUMERIC: [&str; 10] =
    ["abs", "div_ceil", "max", "min", "pow", "powi", "rev", "saturating_sub", "sqrt", "step_by"];

/// The methods of `acc_runtime::compute::OnHost`.
#[derive(Clone, Copy, PartialEq)]
enum Reading {
    Value,
    Operand,
    Measured,
}

pub struct Fetch<'a> {
    scope: &'a Scope,
    /// The variables that a visible data clause names.
    named: Vec<&'a Var>,
    /// Every scalar is data of the construct, and none is firstprivate (2.6.2).
    in_kernels: bool,
}

impl<'a> Fetch<'a> {
    pub fn new(context: &'a Context, directive: &'a Directive) -> Self {
        let visible = context.visible.iter().map(|(outer, _)| outer).chain([directive]);
        let named = visible.flat_map(Directive::data).map(|(_, var)| var).collect();
        Self { scope: &context.scope, named, in_kernels: directive.kind == Kind::Kernels }
    }

    fn is_data(&self, root: &Ident) -> bool {
        self.in_kernels || self.named.iter().any(|var| var.root() == root)
    }

    /// Whether a place is an element, or lies in what a clause names. Any other that is passed to a function or method
    /// may be no device data at all, and may be moved or changed.
    fn is_plainly_data(&self, expr: &Expr) -> bool {
        let (steps, links) = (fields(&place::steps(expr)), place::links(expr).1);
        let holds =
            |var: &&Var| Some(var.root()) == place::root(expr) && steps.starts_with(&fields(&place::steps(&var.path)));
        matches!(links.last(), Some(Link::Index(_))) || self.named.iter().any(holds)
    }

    fn pass(&mut self, expr: &mut Expr, reading: Reading) {
        let binding = place::bare_name(expr).and_then(|name| self.scope.find(name));
        let is_scalar = binding.is_some_and(|it| it.declared.form == Some(Form::Scalar));
        match expr {
            Expr::Reference(syn::ExprReference { mutability: None, expr, .. }) => self.pass(expr, reading),
            _ if place::root(expr).is_none() || is_scalar || self.is_plainly_data(expr) => self.read(expr, reading),
            _ => place::visit_inside(expr, &mut |index| self.visit_expr_mut(index)),
        }
    }

    /// For an expression whose value is matched against `pattern`.
    pub fn matched(&mut self, expr: &mut Expr, pattern: &Pat) {
        // A `ref` keeps the variable's address, by which it is found when it is read.
        if scope::names(pattern).iter().all(|name| name.by_ref.is_none()) {
            self.visit_expr_mut(expr);
        }
    }

    fn read(&mut self, expr: &mut Expr, reading: Reading) {
        if place::root(expr).is_none() {
            return self.visit_expr_mut(expr);
        }
        let may_differ = self.may_differ(expr, reading);
        place::visit_inside(expr, &mut |index| self.read(index, Reading::Value));
        if may_differ {
            let (span, region) = (near(expr.span()), code!(&__region));
            let method = Ident::new(["value", "operand", "measured"][reading as usize], Span::mixed_site());
            let on_host = crate::tokens::shown_at(code!(__acc::runtime::compute::OnHost::of), span);
            *expr = Expr::Verbatim(quote_spanned!(span=> (*#on_host(&#expr).#method(#region))));
        }
    }

    /// Whether the device could have another value of a place than the host.
    fn may_differ(&self, expr: &Expr, reading: Reading) -> bool {
        let Some(root) = place::root(expr) else { return false };
        let Some(binding) = self.scope.find(root) else {
            return self.scope.open && scope::looks_like_variable(root) && self.is_data(root);
        };
        let (declared, links) = (binding.declared, place::links(expr).1);
        match (links.last(), reading) {
            _ if binding.origin == scope::Origin::Item || declared.form == Some(Form::Range) => false,
            (Some(Link::Index(part)), Reading::Value) => !matches!(peel(&part.index), Expr::Range(_)),
            (Some(_), _) => true,
            (None, Reading::Measured) if declared.form.is_some() => false,
            (None, _) if declared.reference.is_some() || binding.lends => reading != Reading::Value,
            (None, _) if !binding.writable => false,
            (None, Reading::Value) if declared.form == Some(Form::Vector) => false,
            (None, _) => matches!(declared.form, Some(Form::Array | Form::Vector)) || self.is_data(root),
        }
    }
}

impl VisitMut for Fetch<'_> {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if place::root(expr).is_some() {
            return self.read(expr, Reading::Value);
        }
        match expr {
            _ if Step::of(expr).is_some() => {}
            Expr::Binary(both) => {
                self.read(&mut both.left, Reading::Operand);
                self.read(&mut both.right, Reading::Operand);
            }
            Expr::Unary(syn::ExprUnary { op: syn::UnOp::Neg(_) | syn::UnOp::Not(_), expr, .. }) => {
                self.read(expr, Reading::Operand)
            }
            Expr::MethodCall(call) => {
                let (name, receiver) = (call.method.to_string(), &mut *call.receiver);
                let is_numeric = NUMERIC.contains(&&*name);
                let root = place::root(receiver).and_then(|root| self.scope.find(root));
                match &*name {
                    // These take `self`, which may be a reference or a range.
                    "max" | "min" | "rev" | "step_by" => self.read(receiver, Reading::Value),
                    _ if is_numeric => self.read(receiver, Reading::Operand),
                    "len" if root.is_some_and(|it| it.writable) => self.read(receiver, Reading::Measured),
                    "first" | "last" | "iter" => self.pass(receiver, Reading::Operand),
                    _ => self.pass(receiver, Reading::Measured),
                }
                for argument in &mut call.args {
                    if is_numeric { self.visit_expr_mut(argument) } else { self.pass(argument, Reading::Value) }
                }
            }
            Expr::Call(call) => call.args.iter_mut().for_each(|argument| self.pass(argument, Reading::Value)),
            Expr::Array(_)
            | Expr::Cast(_)
            | Expr::Field(_)
            | Expr::Group(_)
            | Expr::Paren(_)
            | Expr::Range(_)
            | Expr::Repeat(_)
            | Expr::Tuple(_)
            | Expr::Unary(_) => visit_mut::visit_expr_mut(self, expr),
            _ => {}
        }
    }
}
