//! What the host can evaluate between the kernels of a `kernels` construct: numbers, but no array's contents.

use proc_macro2::Ident;
use syn::visit::{self, Visit};
use syn::visit_mut::VisitMut;
use syn::{Block, Expr, Pat};

use crate::expand::host_reads::{Fetch, NUMERIC};
use crate::ir::body::{Body, Mode, Step};
use crate::ir::header::Source;
use crate::resolve::place::{self, Link, fields};
use crate::syntax::peel;

pub struct Host {
    /// The variables that are indexed or iterated over, each with its fields.
    arrays: Vec<(Ident, Vec<Step>)>,
}

impl Host {
    pub fn new(body: &Body) -> Self {
        let uses = body.uses.iter();
        let arrays =
            uses.filter(|it| !it.subscripts.is_empty() || matches!(it.mode, Mode::BorrowMut | Mode::Source { .. }));
        let variables = arrays.map(|found| &body.variables[found.variable]);
        Self { arrays: variables.map(|variable| (variable.root().clone(), fields(&variable.steps))).collect() }
    }

    /// The expression for the host to evaluate, if it can.
    pub fn evaluate(&self, expr: &Expr, mut fetch: Fetch) -> Option<Expr> {
        let mut expr = self.can_evaluate(expr).then(|| expr.clone())?;
        fetch.visit_expr_mut(&mut expr);
        Some(expr)
    }

    /// The same for the value of a `let`.
    pub fn evaluate_for(&self, pattern: &Pat, expr: &Expr, mut fetch: Fetch) -> Option<Expr> {
        let can = match (pattern, place::root(expr)) {
            // It reads no more than the fields that it names.
            (Pat::Struct(parts), Some(_)) => parts.fields.iter().all(|field| {
                let member = &field.member;
                self.can_evaluate(&syn::parse_quote!((#expr).#member))
            }),
            _ => self.can_evaluate(expr),
        };
        let mut expr = can.then(|| expr.clone())?;
        fetch.matched(&mut expr, pattern);
        Some(expr)
    }

    /// Whether the host can evaluate a loop's header, but for the arrays that it iterates over.
    pub fn can_count(&self, mut source: Source) -> bool {
        let mut can = true;
        source.expressions(&mut |expr, array| {
            can &= array.is_some() || matches!(expr, Expr::Index(_)) || self.can_evaluate(expr)
        });
        can
    }

    fn can_evaluate(&self, expr: &Expr) -> bool {
        if let Some(root) = place::root(expr).filter(|_| place::steps(expr).len() == place::links(expr).1.len()) {
            let named = fields(&place::steps(expr));
            return !self.arrays.iter().any(|(array, steps)| array == root && steps.starts_with(&named));
        }
        match expr {
            Expr::Lit(_) | Expr::Path(_) => true,
            Expr::Paren(syn::ExprParen { expr, .. })
            | Expr::Group(syn::ExprGroup { expr, .. })
            | Expr::Cast(syn::ExprCast { expr, .. })
            | Expr::Unary(syn::ExprUnary { expr, .. })
            | Expr::Repeat(syn::ExprRepeat { expr, .. }) => self.can_evaluate(expr),
            Expr::Binary(binary) => self.can_evaluate(&binary.left) && self.can_evaluate(&binary.right),
            Expr::Range(range) => range.start.iter().chain(&range.end).all(|bound| self.can_evaluate(bound)),
            Expr::Tuple(syn::ExprTuple { elems, .. }) | Expr::Array(syn::ExprArray { elems, .. }) => {
                elems.iter().all(|element| self.can_evaluate(element))
            }
            // No kernel changes a length, but one may change which row is meant.
            Expr::MethodCall(call) if call.method == "len" => {
                let is_known = |link: &Link| match link {
                    Link::Index(row) => matches!(peel(&row.index), Expr::Index(_)) || self.can_evaluate(&row.index),
                    Link::Step(_) => true,
                };
                place::root(&call.receiver).is_some() && place::links(&call.receiver).1.iter().all(is_known)
            }
            Expr::MethodCall(call) if NUMERIC.iter().any(|name| call.method == name) => {
                self.can_evaluate(&call.receiver) && call.args.iter().all(|argument| self.can_evaluate(argument))
            }
            _ => false,
        }
    }
}

/// Whether `expr` is, by its looks, a value and not a borrow, so that a kernel can hand it to the host.
pub fn is_value(expr: &Expr) -> bool {
    match peel(expr) {
        Expr::Binary(_) | Expr::Cast(_) | Expr::Unary(_) | Expr::Lit(_) => true,
        Expr::Index(index) => !matches!(peel(&index.index), Expr::Range(_)),
        Expr::MethodCall(call) => {
            call.method == "sum" || (NUMERIC.iter().any(|name| call.method == name) && is_value(&call.receiver))
        }
        Expr::Call(call) => call.args.iter().all(|argument| is_value(argument) || place::bare_name(argument).is_some()),
        _ => false,
    }
}

/// Whether a `break` or `continue` in the block goes to a loop around it.
pub fn jumps_out(block: &Block) -> bool {
    #[derive(Default)]
    struct Jumps {
        labels: Vec<Option<syn::Lifetime>>,
        found: bool,
    }
    impl Visit<'_> for Jumps {
        fn visit_expr(&mut self, expr: &Expr) {
            let depth = self.labels.len();
            match expr {
                Expr::Break(syn::ExprBreak { label, .. }) | Expr::Continue(syn::ExprContinue { label, .. }) => {
                    self.found |= if label.is_some() { !self.labels.contains(label) } else { depth == 0 };
                }
                Expr::ForLoop(syn::ExprForLoop { label, .. })
                | Expr::While(syn::ExprWhile { label, .. })
                | Expr::Loop(syn::ExprLoop { label, .. })
                | Expr::Block(syn::ExprBlock { label: label @ Some(_), .. }) => {
                    self.labels.push(label.as_ref().map(|label| label.name.clone()));
                }
                _ => {}
            }
            visit::visit_expr(self, expr);
            self.labels.truncate(depth);
        }
    }
    let mut jumps = Jumps::default();
    jumps.visit_block(block);
    jumps.found
}
