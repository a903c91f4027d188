//! Control flow: what decides whether a use runs, and where jumps go.

use quote::ToTokens;
use syn::visit_mut::{self, VisitMut};
use syn::{BinOp, Expr, Pat};

use super::Collector;
use crate::ir::body::{Guard, Jump, LoopId, Mode};
use crate::lower::step::Step;
use crate::resolve::scope;
use crate::resolve::sym::{Op, Sym};
use crate::syntax::peel;

/// A loop or a labelled block.
pub struct Target {
    pub label: Option<syn::Lifetime>,
    pub is_loop: Option<LoopId>,
}

impl Guard {
    pub const ARBITRARY: Guard = Guard { any: true, arbitrary: true, on_counter: false, equality: false };

    pub fn or(self, other: Guard) -> Guard {
        Guard {
            any: self.any | other.any,
            arbitrary: self.arbitrary | other.arbitrary,
            on_counter: self.on_counter | other.on_counter,
            equality: self.equality | other.equality,
        }
    }
}

impl Collector<'_> {
    pub(super) fn guarded(&mut self, guard: Guard, visit: impl FnOnce(&mut Self)) {
        let outer = self.guard;
        self.guard = outer.or(guard);
        visit(self);
        self.guard = outer;
    }

    pub(super) fn classify(&mut self, condition: &Expr) -> Guard {
        match peel(condition) {
            Expr::Unary(syn::ExprUnary { op: syn::UnOp::Not(_), expr, .. }) => self.classify(expr),
            Expr::Binary(both) if matches!(both.op, BinOp::And(_) | BinOp::Or(_)) => {
                self.classify(&both.left).or(self.classify(&both.right))
            }
            Expr::Binary(comparison) => {
                let sides = [self.integer(&comparison.left), self.integer(&comparison.right)];
                let varies = |side: &Sym| side.any(|node| matches!(node, Sym::Counter(_) | Sym::Local { .. }));
                let counts = |side: &Sym| side.any(|node| matches!(node, Sym::Counter(_)));
                let regular = |side: &Sym| !side.any(|n| matches!(n, Sym::Binary(Op::Rem, ..) | Sym::Local { .. }));
                // `i != j` leaves out one iteration anywhere, not those at the edge.
                let diagonal = matches!(comparison.op, BinOp::Eq(_) | BinOp::Ne(_))
                    && sides.iter().all(|side| matches!(side, Some(Sym::Counter(_))));
                Guard {
                    any: true,
                    arbitrary: !sides.iter().all(|side| side.as_ref().is_some_and(regular)),
                    on_counter: sides.iter().flatten().any(counts) && !diagonal,
                    equality: matches!(comparison.op, BinOp::Eq(_) | BinOp::Ne(_))
                        && sides.iter().flatten().any(varies),
                }
            }
            Expr::Lit(_) => Guard::ARBITRARY,
            other => {
                let is_counter = |name: &syn::Ident| {
                    let value = self.scope.find(name).and_then(|binding| binding.value.as_ref());
                    value.is_some_and(|value| value.any(|node| matches!(node, Sym::Counter(_))))
                };
                let indexes = matches!(other, Expr::Index(_));
                let on_counter = !indexes && scope::identifiers(other).iter().any(is_counter);
                // A flag such as `inside` may stand for a test of the counter.
                let flag = matches!(other, Expr::Path(_)) && matches!(self.integer(other), Some(Sym::Local { .. }));
                Guard { on_counter: on_counter || flag, equality: on_counter || flag, ..Guard::ARBITRARY }
            }
        }
    }

    pub(super) fn lazy(&mut self, both: &mut syn::ExprBinary) {
        let guard = self.classify(&both.left);
        self.visit_expr_mut(&mut both.left);
        self.guarded(guard, |this| this.visit_expr_mut(&mut both.right));
    }

    pub(super) fn branch(&mut self, branch: &mut syn::ExprIf) {
        let guard = self.classify(&branch.cond);
        let extreme = Step::extreme(branch).filter(|step| matches!(step.target, Expr::Path(_))).map(|step| step.op);
        let first = self.body.uses.len();
        self.scoped(|this| {
            this.visit_expr_mut(&mut branch.cond);
            this.guarded(guard, |this| this.visit_block_mut(&mut branch.then_branch));
        });
        if let (Some(op), [.., target]) = (extreme, &mut self.body.uses[first..])
            && target.mode == Mode::Assign
        {
            target.mode = Mode::Update(op);
        }
        if let Some((_, otherwise)) = &mut branch.else_branch {
            self.guarded(guard, |this| this.visit_expr_mut(otherwise));
        }
    }

    pub(super) fn choice(&mut self, choice: &mut syn::ExprMatch) {
        let guard = self.classify(&choice.expr).or(Guard { equality: true, ..Guard::ARBITRARY });
        let value = (*choice.expr).clone();
        self.scrutinee(&mut choice.expr, choice.arms.iter().map(|arm| &arm.pat));
        for arm in &mut choice.arms {
            self.scoped(|this| {
                this.declare(&arm.pat, Some(&value));
                this.guarded(guard, |this| {
                    arm.guard.iter_mut().for_each(|(_, condition)| this.visit_expr_mut(condition));
                    this.visit_expr_mut(&mut arm.body);
                });
            });
        }
    }

    pub(super) fn let_expression(&mut self, binding: &mut syn::ExprLet) {
        let value = (*binding.expr).clone();
        self.scrutinee(&mut binding.expr, [&*binding.pat]);
        self.declare(&binding.pat, Some(&value));
    }

    /// Visits what is matched against patterns, which borrow it mutably if one says `ref mut`.
    pub(super) fn scrutinee<'p>(&mut self, value: &mut Expr, patterns: impl IntoIterator<Item = &'p Pat>) {
        let mut names = patterns.into_iter().flat_map(scope::names);
        if names.any(|name| name.by_ref.is_some() && name.mutability.is_some()) {
            self.place(value, Mode::BorrowMut);
        } else {
            self.visit_expr_mut(value);
        }
    }

    pub(super) fn closure(&mut self, closure: &mut syn::ExprClosure) {
        let targets = std::mem::take(&mut self.targets);
        let after_jump = self.after_jump;
        self.closures += 1;
        self.note_call();
        self.scoped(|this| {
            closure.inputs.iter().for_each(|input| this.declare(input, None));
            // `(i > 0).then(|| a[i - 1])` guards as `if` does.
            let guard = Guard { on_counter: true, equality: true, ..Guard::ARBITRARY };
            this.guarded(guard, |this| this.visit_expr_mut(&mut closure.body));
        });
        self.closures -= 1;
        (self.targets, self.after_jump) = (targets, after_jump);
    }

    pub(super) fn labelled_block(&mut self, block: &mut syn::ExprBlock) {
        self.targets.push(Target { label: block.label.as_ref().map(|label| label.name.clone()), is_loop: None });
        self.visit_block_mut(&mut block.block);
        self.targets.pop();
    }

    pub(super) fn jump(&mut self, expr: &mut Expr) {
        let (keyword, label, tokens) = match &*expr {
            Expr::Break(jump) => ("break", Some(jump.label.clone()), expr.to_token_stream()),
            Expr::Continue(jump) => ("continue", Some(jump.label.clone()), expr.to_token_stream()),
            Expr::Try(attempt) => ("?", None, attempt.question_token.to_token_stream()),
            _ => ("return", None, expr.to_token_stream()),
        };
        visit_mut::visit_expr_mut(self, expr);
        self.after_jump = self.after_jump.or(self.guard).or(Guard { any: true, ..Guard::default() });
        let target = label.and_then(|label| {
            self.targets.iter().rposition(|target| match &label {
                Some(_) => target.label == label,
                None => target.is_loop.is_some(),
            })
        });
        let continues = target.filter(|_| keyword == "continue").and_then(|index| self.targets[index].is_loop);
        let first_left = target.map_or(0, |index| index + usize::from(continues.is_some()));
        let leaves = self.targets[first_left..].iter().filter_map(|target| target.is_loop).collect();
        let leaves_body = target.is_none() && self.closures == 0;
        self.body.jumps.push(Jump { tokens, keyword, leaves, continues, leaves_body });
    }
}
