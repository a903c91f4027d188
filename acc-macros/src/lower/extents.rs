//! Asks arrays with axes for their shape before the construct, since a kernel sees only their elements.
//!
//! `a.ncols()` becomes a variable from outside like any other, so loops that it bounds have their checks hoisted too.

use proc_macro2::{Ident, Span, TokenStream};
use syn::visit::{self, Visit};
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, parse_quote};

use crate::ir::{Context, SHAPE_PREFIX};
use crate::resolve::place;
use crate::resolve::place::Step;
use crate::resolve::scope::{self, Origin};
use crate::syntax::{peel, text};
use crate::tokens::code;

type Path = (Ident, Vec<Step>);

/// The parts of an index such as `[i, j]` or `(i, j)`.
pub fn parts(index: &Expr) -> Option<Vec<&Expr>> {
    match peel(index) {
        Expr::Array(array) if !array.elems.is_empty() => Some(array.elems.iter().collect()),
        Expr::Tuple(tuple) if tuple.elems.len() > 1 => Some(tuple.elems.iter().collect()),
        _ => None,
    }
}

fn path(expr: &Expr) -> Option<Path> {
    let steps = place::steps(expr);
    (steps.len() == place::links(expr).1.len()).then_some((place::root(expr)?.clone(), steps))
}

/// The array whose shape `expr` asks for.
fn asked(expr: &Expr) -> Option<Path> {
    let is_literal = |expr: &Expr| matches!(peel(expr), Expr::Lit(_));
    let (call, methods): (_, &[&str]) = match expr {
        Expr::Field(field) => (peel(&field.base), &["dim"]),
        Expr::Index(index) if is_literal(&index.index) => (peel(&index.expr), &["shape"]),
        _ => (expr, &["nrows", "ncols", "dim", "ndim", "len_of"]),
    };
    let Expr::MethodCall(call) = call else { return None };
    let is_axis = |argument: &Expr| matches!(argument, Expr::Call(axis) if text(&axis.func).ends_with("Axis") && axis.args.iter().all(is_literal));
    (methods.iter().any(|name| call.method == name) && call.args.iter().all(is_axis)).then(|| path(&call.receiver))?
}

#[derive(Default)]
struct Survey {
    has_parts: bool,
    /// What the body declares, or uses other than by element. Its shape might not be the one at the directive.
    unsettled: Vec<Path>,
}

impl Visit<'_> for Survey {
    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            _ if asked(expr).is_some() => {}
            Expr::MethodCall(call) if call.method == "len" && path(&call.receiver).is_some() => {}
            Expr::Index(index) if path(&index.expr).is_some() => {
                self.has_parts |= parts(&index.index).is_some();
                self.visit_expr(&index.index);
            }
            _ if let Some(whole) = path(expr) => self.unsettled.push(whole),
            _ => visit::visit_expr(self, expr),
        }
    }

    fn visit_pat(&mut self, pattern: &syn::Pat) {
        self.unsettled.extend(scope::names(pattern).into_iter().map(|name| (name.ident, Vec::new())));
    }
}

struct Hoist {
    survey: Survey,
    context: Context,
    questions: Vec<(Ident, Expr)>,
}

impl VisitMut for Hoist {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        let settled = |(root, steps): &Path| {
            let scope = &self.context.scope;
            scope.find(root).map_or(scope.open, |binding| binding.origin == Origin::Outside)
                && !self.survey.unsettled.iter().any(|(other, outer)| other == root && steps.starts_with(outer))
        };
        let Some((root, _)) = asked(expr).filter(settled) else { return visit_mut::visit_expr_mut(self, expr) };
        let number = self.questions.iter().position(|(_, known)| known == expr).unwrap_or_else(|| {
            let name = quote::format_ident!("{SHAPE_PREFIX}{root}{}", self.questions.len(), span = Span::mixed_site());
            self.context.scope.declare(&name, false, Origin::Outside, None);
            self.questions.push((name, expr.clone()));
            self.questions.len() - 1
        });
        let name = &self.questions[number].0;
        *expr = parse_quote!(#name);
    }

    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
}

/// The statements that ask, and the body and context that use their answers, if the body has any such question.
pub fn hoist(body: &Expr, context: &Context) -> Option<(TokenStream, Expr, Context)> {
    let mut survey = Survey::default();
    survey.visit_expr(body);
    if !survey.has_parts {
        return None;
    }
    let (mut body, mut hoist) = (body.clone(), Hoist { survey, context: context.clone(), questions: Vec::new() });
    hoist.visit_expr_mut(&mut body);
    let (names, questions): (Vec<_>, Vec<_>) = hoist.questions.into_iter().unzip();
    (!names.is_empty()).then(|| (code!(#(let #names = #questions;)*), body, hoist.context))
}
