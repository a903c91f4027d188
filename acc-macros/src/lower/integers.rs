//! Reads an expression as a [`Sym`].

use syn::{BinOp, Expr, Lit};

use super::Collector;
use crate::ir::body::{Step, VariableId};
use crate::resolve::place;
use crate::resolve::scope::{Origin, looks_like_variable};
use crate::resolve::sym::{Op, Sym};
use crate::syntax::{peel, text};

impl Collector<'_> {
    /// Call it before visiting `expr`, which marks it.
    pub(super) fn integer(&mut self, expr: &Expr) -> Option<Sym> {
        let sym = match peel(expr) {
            Expr::Lit(syn::ExprLit { lit: Lit::Int(literal), .. }) => {
                let value = Sym::Literal(literal.base10_parse().ok()?);
                if literal.suffix().is_empty() { value } else { value.cast(literal.suffix())? }
            }
            Expr::Unary(syn::ExprUnary { op: syn::UnOp::Neg(_), expr, .. }) => match self.integer(expr)? {
                Sym::Literal(value) => Sym::Literal(value.checked_neg()?),
                other => Sym::binary(Op::Sub, Sym::Literal(0), other),
            },
            Expr::Binary(binary) => {
                let op = match binary.op {
                    BinOp::Add(_) => Op::Add,
                    BinOp::Sub(_) => Op::Sub,
                    BinOp::Mul(_) => Op::Mul,
                    BinOp::Div(_) => Op::Div,
                    BinOp::Rem(_) => Op::Rem,
                    _ => return None,
                };
                Sym::binary(op, self.integer(&binary.left)?, self.integer(&binary.right)?)
            }
            Expr::Cast(cast) if self.names_own_type(&cast.ty) => return None,
            Expr::Cast(cast) => self.integer(&cast.expr)?.cast(&text(&cast.ty))?,
            Expr::MethodCall(call) => match (call.method.to_string().as_str(), call.args.first()) {
                ("len", None) => Sym::Length(self.outer_variable(&call.receiver)?),
                ("min", Some(other)) => Sym::binary(Op::Min, self.integer(&call.receiver)?, self.integer(other)?),
                ("max", Some(other)) => Sym::binary(Op::Max, self.integer(&call.receiver)?, self.integer(other)?),
                _ => return None,
            },
            Expr::Path(path) => match place::root(expr).and_then(|name| self.scope.find(name)) {
                Some(binding) if binding.origin != Origin::Outside => {
                    // What stands for other locals is not expanded in a later loop, where they may be shadowed.
                    let value = binding.value.clone()?;
                    let local = value.any(|node| matches!(node, Sym::Local { .. }));
                    let counts = value.any(|node| matches!(node, Sym::Counter(_)));
                    let shadowed = value.any(|node| {
                        matches!(node, Sym::Local { id, ident, .. } if self.scope.find(ident).is_none_or(|it| it.id != *id))
                    });
                    let stale = shadowed || (local && !counts && binding.origin != self.origin());
                    if stale { binding.origin.local(binding.id, &binding.ident) } else { value }
                }
                None if self.names_own_type(path) => return None,
                None if !looks_like_variable(&path.path.segments.last()?.ident) && !self.imports => {
                    Sym::Constant(path.clone())
                }
                _ => Sym::Value(self.outer_variable(expr)?),
            },
            other => Sym::Value(self.outer_variable(other)?),
        };
        sym.if_small()
    }

    /// The variable from outside the construct that `expr` is, whole.
    fn outer_variable(&mut self, expr: &Expr) -> Option<VariableId> {
        let binding = self.scope.variable(place::root(expr)?).filter(|binding| binding.origin == Origin::Outside)?;
        let steps: Vec<Step> = place::steps(expr);
        if steps.len() != place::links(expr).1.len() {
            return None;
        }
        let id = self.variable(binding, expr, steps.clone());
        (self.body.variables[id].steps == steps).then_some(id)
    }
}
