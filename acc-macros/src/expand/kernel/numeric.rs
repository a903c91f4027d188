//! Replaces the float operations that would keep a loop from vectorising.

use quote::quote_spanned;
use syn::spanned::Spanned;
use syn::visit_mut::VisitMut;
use syn::{BinOp, Expr};

use super::uses::verbatim;
use super::{Emitter, code};
use crate::side::is_kernel_pass;
use crate::syntax::{peel, text};
use crate::tokens::near;

/// The float methods that `acc_kernels::math` has.
const ELEMENTARY: [&str; 5] = ["exp", "ln", "sin", "cos", "tanh"];
/// The types that `acc_kernels::cast` converts to.
const INTEGERS: [&str; 10] = ["u8", "u16", "u32", "u64", "usize", "i8", "i16", "i32", "i64", "isize"];

/// Whether the operand of an `as` is a number, and not some other thing that can be cast.
fn is_number(operand: &Expr) -> bool {
    match peel(operand) {
        Expr::Binary(both) => matches!(both.op, BinOp::Add(_) | BinOp::Sub(_) | BinOp::Mul(_) | BinOp::Div(_)),
        Expr::MethodCall(call) => match call.method.to_string().as_str() {
            "abs" | "ceil" | "floor" | "round" | "sqrt" | "trunc" => true,
            "clamp" | "max" | "min" => is_number(&call.receiver),
            _ => false,
        },
        _ => false,
    }
}

impl Emitter<'_> {
    /// Whether the body has loops, and each innermost one has something that no vector instruction does.
    pub(super) fn stays_scalar(&self) -> bool {
        let body = self.body;
        let mut innermost = (0..body.loops.len()).filter(|&id| body.is_innermost(id));
        let is_scalar = |id| self.uses_in(id).any(|found| self.looks_up(found) || found.1.mode.is_atomic());
        !body.loops.is_empty() && innermost.all(is_scalar)
    }

    /// One value at a time, the C library's tables beat the polynomials.
    pub(super) fn elementary(&self, call: &mut syn::ExprMethodCall) {
        let is_elementary = call.args.is_empty() && ELEMENTARY.iter().any(|name| call.method == name);
        if is_elementary && (is_kernel_pass() || !self.stays_scalar()) {
            let receiver = &call.receiver;
            let borrowed = code!(&__acc::kernels::elementary::Receiver(&#receiver));
            *call.receiver = verbatim(quote_spanned!(near(super::ends(receiver)[0])=> (#borrowed).acc_elementary()));
        }
    }

    pub(super) fn cast(&mut self, cast: &mut syn::ExprCast) -> Option<Expr> {
        let is_replaced = is_number(&cast.expr) && INTEGERS.contains(&text(&cast.ty).as_str()) && cast.attrs.is_empty();
        self.visit_expr_mut(&mut cast.expr);
        let (number, integer, span) = (peel(&cast.expr), &cast.ty, near(cast.span()));
        (is_replaced && !is_kernel_pass())
            .then(|| verbatim(quote_spanned!(span=> __acc::kernels::cast::to::<#integer, _>(#number))))
    }
}
