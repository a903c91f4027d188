//! What a compute construct may stand on.

use syn::{BinOp, Expr, Stmt};

use crate::syntax::{Directive, Kind, peel};

/// The methods that run an iterator to its end, each with the clause that does its work.
const CONSUMERS: [(&str, &str); 8] = [
    ("for_each", ""),
    ("sum", " with `reduction(+: sum)`"),
    ("product", " with `reduction(*: product)`"),
    ("count", " with `reduction(+: count)`"),
    ("any", " with `reduction(||: any)`"),
    ("all", " with `reduction(&&: all)`"),
    ("fold", " with a `reduction` clause"),
    ("collect", " that fills a vector of the right length"),
];

/// `is_used` says that the expression is the value of a `let`.
pub fn check(directive: &Directive, expr: &Expr, is_used: bool) -> syn::Result<()> {
    let name = directive.kind.name();
    if directive.kind == Kind::Parallel && matches!(expr, Expr::While(_) | Expr::Loop(_)) {
        let message = "`parallel` divides only a `for` loop, whose iterations can be counted before it starts (2.9)\n\
                       help: write `for i in start..end`, or put the loop in a block for every gang to run it";
        return Err(syn::Error::new(directive.span, message));
    }
    if let Expr::MethodCall(call) = peel(expr)
        && let Some((method, how)) = CONSUMERS.iter().find(|(method, _)| call.method == method)
        && (directive.kind == Kind::Parallel || is_used)
    {
        let message = format!(
            "`{name}` divides only a `for` loop, and cannot see the one inside `{method}` (2.9)\n\
             help: write a `for` loop{how}"
        );
        return Err(syn::Error::new(call.method.span(), message));
    }
    let no_value = format!(
        "a `{name}` construct has no value (2.5)\n\
         help: declare a `mut` variable before it, and assign to that under a `copy` or `reduction` clause"
    );
    match value_of(expr) {
        Some(value) => Err(syn::Error::new_spanned(value, no_value)),
        None if is_used => Err(syn::Error::new(directive.span, no_value)),
        None => Ok(()),
    }
}

/// The end of `expr`, if its form shows that it is not `()`.
fn value_of(expr: &Expr) -> Option<&Expr> {
    use BinOp::*;
    match peel(expr) {
        Expr::Block(block) => match block.block.stmts.last()? {
            Stmt::Expr(last, None) => value_of(last),
            _ => None,
        },
        Expr::Path(_) | Expr::Index(_) | Expr::Field(_) | Expr::Lit(_) | Expr::Cast(_) | Expr::Unary(_) => Some(expr),
        Expr::Binary(binary) if matches!(binary.op, Add(_) | Sub(_) | Mul(_) | Div(_)) => Some(expr),
        _ => None,
    }
}
