//! Generates code: for data directives, for compute constructs and for routines.

mod closures;
mod construct;
pub mod data;
mod host_reads;
mod kernel;
mod kernels;
mod receivers;
pub mod recorder;
mod routine;
pub mod twin;

use proc_macro2::TokenStream;
use quote::ToTokens;
use syn::Expr;

use crate::ir::Context;
use crate::lower::extents;
use crate::report;
use crate::resolve::scope;
use crate::syntax::{DeviceType, Directive, Errors, Kind};
use crate::tokens::code;
use construct::for_device;

pub use routine::routine;

/// Expands a compute construct on `expr`, a block or a `for` loop.
pub fn construct(directive: &Directive, expr: &Expr, context: &Context, errors: &mut Errors) -> TokenStream {
    if let Some(inlined) = closures::inline(expr, &context.scope) {
        // The serial code keeps the closures in use, with the types and the borrows that it gives them.
        let (serial, construct) = (context.stripped(expr), construct(directive, &inlined, context, errors));
        return code!({ if false { #serial; } else { #construct; } });
    }
    if let Some((questions, expr, context)) = extents::hoist(expr, context) {
        let construct = construct(directive, &expr, &context, errors);
        return code!({ #questions #construct });
    }
    let has_device_type =
        |tokens: &TokenStream| scope::identifiers(tokens).iter().any(|name| name == "device_type" || name == "dtype");
    let expand =
        if directive.kind == Kind::Kernels && !context.is_broken(directive) { kernels::expand } else { for_device };
    let mut for_device = |device| {
        let code = expand(directive, device, expr, context, errors);
        report::publish(directive, context, device, errors);
        code
    };
    if !directive.has_device_specific_clauses() && !has_device_type(&expr.to_token_stream()) {
        return for_device(DeviceType::Any);
    }
    let [nvidia, discrete, host] = [DeviceType::Nvidia, DeviceType::Discrete, DeviceType::Host].map(for_device);
    let root = crate::tokens::root();
    let site = kernel::site(directive, context, construct::end_line(&expr.to_token_stream()));
    code!(match { use #root::__private::runtime::{compute as __compute, directive}; directive::device_type(const { #site }) } {
        #root::DeviceType::Nvidia => #nvidia,
        #root::DeviceType::Discrete => #discrete,
        _ => #host,
    })
}
