//! One compute construct for one kind of device: lowers its body, analyses it, and expands it.

use proc_macro2::TokenStream;
use quote::ToTokens;
use syn::spanned::Spanned;
use syn::{Block, Expr};

use super::kernel::{self, Emitter};
use super::receivers;
use crate::ir::Context;
use crate::syntax::{DeviceType, Directive, Errors, text};
use crate::tokens::code;
use crate::{analyse, lower, report};

pub fn for_device(
    written: &Directive,
    device: DeviceType,
    expr: &Expr,
    context: &Context,
    errors: &mut Errors,
) -> TokenStream {
    let mut directive = written.for_device(device);
    let mut own = Errors::default();
    let mut reason = None;
    let (block, mut body, extracted, plan) = loop {
        let mut block = Block { brace_token: Default::default(), stmts: vec![syn::Stmt::Expr(expr.clone(), None)] };
        let (mut body, extracted) =
            lower::collect(directive.clone(), &mut block, (context, context.scope.clone(), device), &mut own);
        if let (Some(first), Some(reason)) = (body.loops.first_mut(), reason.take()) {
            first.schedule.sequential_because = Some(reason);
        }
        let plan = analyse::analyse(&mut body, (&block, &extracted), context, &mut own);
        let shared = analyse::shared_elements(&body, &plan);
        if !shared.is_empty() && !body.is_incomplete {
            let whole_arrays = [&context.whole_arrays[..], &shared].concat();
            return for_device(written, device, expr, &Context { whole_arrays, ..context.clone() }, errors);
        }
        // A combined loop that runs in order after all is an ordinary loop of the kernel, header included.
        match body.loops.first().filter(|first| first.on_host && !first.schedule.is_parallel()) {
            Some(first) if own.is_empty() => reason = first.schedule.sequential_because.clone(),
            _ => break (block, body, extracted, plan),
        }
        directive.run_in_order();
    };
    if !own.is_empty() || context.is_broken(&directive) {
        own.into_iter().for_each(|error| errors.push(error));
        let (probes, serial) = (kernel::probes(&body), context.stripped(expr));
        return code!({ #probes #serial });
    }
    if let Some(write) = analyse::immutable_write(&body) {
        // rustc words this best for the serial code. Should that compile after all, the constant does not.
        let serial = context.stripped(expr);
        let message = format!("a compute construct writes `{}`, so declare it `mut` or `&mut`", text(&write.tokens));
        let refusal = quote::quote_spanned!(write.tokens.span()=> const { ::core::panic!("{}", #message) });
        return code!({ #serial; if true { #refusal } });
    }
    report::describe(&body, &plan, context, errors);
    let source = expr.to_token_stream();
    receivers::around(&mut body, &plan, expr, context, |body| {
        kernel::construct(Emitter::new(body, &plan, &extracted, context, &source), &mut { block }, end_line(&source))
    })
}

pub fn end_line(source: &TokenStream) -> u32 {
    source.clone().into_iter().last().map_or(0, |token| token.span().end().line as u32)
}
