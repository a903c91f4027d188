//! Recognises one step of a reduction, however it is spelt.

use syn::{BinOp, Expr, Stmt};

use crate::syntax::{ReductionOp, peel, text};

pub struct Step<'a> {
    pub target: &'a Expr,
    /// `None` for an update that no reduction can stand for, such as `x /= e` or `x = 2 * x + e`.
    pub op: Option<ReductionOp>,
    pub subtracts: bool,
    /// How often the step spells its target.
    pub mentions: usize,
}

impl<'a> Step<'a> {
    pub fn of(expr: &'a Expr) -> Option<Self> {
        match expr {
            Expr::Binary(update) => {
                let compares = matches!(update.op, BinOp::Eq(_) | BinOp::Ne(_) | BinOp::Le(_) | BinOp::Ge(_));
                Some(Self::by(&update.left, text(&update.op).strip_suffix('=').filter(|_| !compares)?, 1))
            }
            Expr::Assign(assign) => Self::assignment(&assign.left, &assign.right),
            Expr::If(branch) => Self::extreme(branch),
            _ => None,
        }
    }

    fn by(target: &'a Expr, name: &str, mentions: usize) -> Self {
        let symbol = match name {
            "-" | "wrapping_add" => "+",
            "wrapping_mul" => "*",
            other => other,
        };
        let op = ReductionOp::ALL.into_iter().find(|op| op.symbol() == symbol);
        Self { target, op, subtracts: name == "-", mentions }
    }

    /// `x = x + e`, `x = x.max(e)` and their kin.
    fn assignment(target: &'a Expr, value: &Expr) -> Option<Self> {
        let is_it = |operand: &Expr| peel(operand) == peel(target);
        let scales = |term: &Expr| match peel(term) {
            Expr::Binary(syn::ExprBinary { left, op: BinOp::Mul(_), right, .. }) => is_it(left) || is_it(right),
            _ => false,
        };
        let other = || Some(Self { target, op: None, subtracts: false, mentions: 2 });
        let name = match peel(value) {
            Expr::Binary(syn::ExprBinary { op: BinOp::Sub(_), right, .. }) if is_it(right) => return other(),
            Expr::Binary(both) if is_it(&both.left) || is_it(&both.right) => text(&both.op),
            Expr::Binary(syn::ExprBinary { left, op: BinOp::Add(_) | BinOp::Sub(_), right, .. })
                if scales(left) || scales(right) =>
            {
                return other();
            }
            Expr::MethodCall(call) if call.args.len() == 1 && (is_it(&call.receiver) || is_it(&call.args[0])) => {
                call.method.to_string()
            }
            Expr::Call(call) if call.args.len() == 2 && call.args.iter().any(is_it) => {
                text(&call.func).rsplit(':').next()?.to_owned()
            }
            _ => return None,
        };
        Some(Self::by(target, &name, 2)).filter(|step| step.op.is_some())
    }

    /// `if e > x { x = e; }`.
    pub fn extreme(branch: &'a syn::ExprIf) -> Option<Self> {
        let (Expr::Binary(test), [Stmt::Expr(Expr::Assign(assign), _)], None) =
            (peel(&branch.cond), &branch.then_branch.stmts[..], &branch.else_branch)
        else {
            return None;
        };
        let (greater, lesser) = match test.op {
            BinOp::Gt(_) | BinOp::Ge(_) => (&test.left, &test.right),
            BinOp::Lt(_) | BinOp::Le(_) => (&test.right, &test.left),
            _ => return None,
        };
        let readings = [(greater, lesser, "max"), (lesser, greater, "min")];
        let (.., name) = readings.into_iter().find(|(new, old, _)| **new == assign.right && **old == assign.left)?;
        Some(Self::by(&assign.left, name, 2))
    }
}
