//! Finds the variables that a loop only accumulates into.

use proc_macro2::Ident;
use syn::visit::{self, Visit};
use syn::{BinOp, Expr, ExprForLoop};

use super::mentions;
use crate::ir::body::{Body, Mode, Use, Variable};
use crate::lower::step::Step;
use crate::resolve::place;
use crate::syntax::{ReductionOp, peel};

/// Each step's variable and operator, and how often the step names the variable.
#[derive(Default)]
struct Steps(Vec<(ReductionOp, Ident, usize)>);

impl Visit<'_> for Steps {
    fn visit_expr(&mut self, expr: &Expr) {
        // A private copy of an unsigned number starts at zero, so a subtraction would overflow.
        let step = Step::of(expr).filter(|step| !step.subtracts && !skips_effects(expr));
        self.0.extend(step.and_then(|step| Some((step.op?, place::bare_name(step.target)?.clone(), step.mentions))));
        visit::visit_expr(self, expr);
    }
}

/// Whether the step is `x = x || e`, `x = x && e` or `if e > x { x = e }`, and it could matter how often `e` runs.
fn skips_effects(step: &Expr) -> bool {
    struct Effects(bool);
    impl Visit<'_> for Effects {
        fn visit_expr(&mut self, expr: &Expr) {
            self.0 |= matches!(expr, Expr::Block(_) | Expr::Macro(_) | Expr::Unsafe(_) | Expr::If(_) | Expr::Match(_))
                || matches!(expr, Expr::Reference(borrow) if borrow.mutability.is_some());
            visit::visit_expr(self, expr);
        }
    }
    let mut effects = Effects(false);
    match step {
        Expr::If(branch) => effects.visit_expr(&branch.cond),
        Expr::Assign(assign) => {
            if let Expr::Binary(syn::ExprBinary { op: BinOp::And(_) | BinOp::Or(_), right, .. }) = peel(&assign.right) {
                effects.visit_expr(right);
            }
        }
        _ => {}
    }
    effects.0
}

/// A variable that a call may change in the `e` of such a step, as in `done = done || p[i].advance()`.
pub fn skipped_change<'a>(body: &'a Body, reductions: &[(ReductionOp, Ident)]) -> Option<&'a Variable> {
    body.stores.iter().find_map(|(target, value)| {
        let Use { variable, mode: Mode::Update(Some(op @ (ReductionOp::And | ReductionOp::Or))), .. } =
            body.uses[*target]
        else {
            return None;
        };
        reductions.iter().find(|found| found.0 == op && found.1 == *body.variables[variable].root())?;
        let mut later = body.uses[value.clone()].iter().skip_while(|found| found.variable != variable);
        later.find(|found| found.variable != variable && body.may_write(found)).map(|it| &body.variables[it.variable])
    })
}

/// The functions that step `name`, as in `name = max(name, e)`, and whose paths do not show whose they are.
pub fn functions(found: &Expr, name: &Ident) -> Vec<Expr> {
    struct Functions<'a>(&'a Ident, Vec<Expr>);
    impl Visit<'_> for Functions<'_> {
        fn visit_expr_assign(&mut self, assign: &syn::ExprAssign) {
            if let Expr::Call(call) = peel(&assign.right)
                && let Expr::Path(function) = peel(&call.func)
                && place::bare_name(&assign.left) == Some(self.0)
            {
                let owner = function.path.segments.iter().rev().nth(1).map(|segment| segment.ident.to_string());
                let is_type = |name: &str| name.starts_with(char::is_uppercase) || name.ends_with(char::is_numeric);
                let is_known = owner.is_some_and(|it| is_type(&it) || ["cmp", "usize", "isize"].contains(&&*it));
                self.1.extend((!is_known && function.qself.is_none()).then(|| (*call.func).clone()));
            }
            visit::visit_expr_assign(self, assign);
        }
    }
    let mut functions = Functions(name, Vec::new());
    functions.visit_expr(found);
    functions.1
}

/// Each variable, with its operator, that the loop names nowhere but in steps of one reduction.
pub fn find(found: &ExprForLoop) -> Vec<(ReductionOp, Ident)> {
    let mut steps = Steps::default();
    steps.visit_block(&found.body);
    let mut reductions: Vec<(ReductionOp, Ident)> = Vec::new();
    for (op, name, _) in &steps.0 {
        let counted: usize = steps.0.iter().filter(|step| (&step.0, &step.1) == (op, name)).map(|step| step.2).sum();
        if counted == mentions(found, name) && reductions.iter().all(|(_, known)| known != name) {
            reductions.push((*op, name.clone()));
        }
    }
    reductions
}
