//! Finds whether one loop of a `kernels` construct is parallel, and expands it if so.

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::{Block, Expr, Stmt};

use super::{clauses, reductions};
use crate::analyse;
use crate::expand::construct::for_device;
use crate::expand::kernel;
use crate::ir::Context;
use crate::lower;
use crate::resolve::declared::Form;
use crate::syntax::{DeviceType, Directive, Errors, Name, ReductionOp, text};
use crate::tokens::code;

pub struct Parallel {
    combined: Directive,
    found: Expr,
    as_written: (Directive, Expr),
    /// The reductions that were found in variables whose declarations do not show a number, or whose steps call a
    /// function that may be the user's.
    doubtful: Vec<(ReductionOp, Ident)>,
}

impl Parallel {
    /// An operator of the user's may depend on the order, as a product of matrices does. So the types choose.
    pub fn expand(&self, device: DeviceType, context: &Context, errors: &mut Errors) -> TokenStream {
        let Some(in_order) = self.in_order(device, context) else {
            return for_device(&self.combined, device, &self.found, context, errors);
        };
        let doubtful = self.doubtful.iter().map(|(_, name)| name.clone()).collect();
        let parallel =
            for_device(&self.combined, device, &self.found, &Context { doubtful, ..context.clone() }, errors);
        let (Expr::ForLoop(found), true) = (&self.found, errors.is_empty()) else {
            return parallel;
        };
        let tests = self.doubtful.iter().map(|(op, name)| {
            let (functions, symbol) = (reductions::functions(&self.found, name), op.symbol());
            let remark = match functions.first() {
                Some(function) => format!("in order instead, unless `{}` is the standard library's", text(function)),
                None => format!("in order instead, if the type of `{name}` has its own `{symbol}`"),
            };
            errors.remarks.extend((*op != ReductionOp::Add).then(|| (found.for_token.span.start(), remark)));
            let (op, imports) = (Ident::new(&format!("{op:?}"), Span::mixed_site()), kernel::imports());
            code!({
                #imports
                use __acc::kernels::operator::{Pick, #op};
                let __value = &raw const #name;
                (&&&&&Pick::new(#op, __value)).monoid().regroups(__value)
                    #(&& __acc::runtime::compute::is_standard(&#functions, __value))*
            })
        });
        code!({ if #((#tests))&&* { #parallel } else { #in_order } })
    }

    /// The loop without the reductions, if it may need that. It has none if an inner loop insists on being parallel.
    fn in_order(&self, device: DeviceType, context: &Context) -> Option<TokenStream> {
        self.doubtful.first()?;
        let (mut directive, mut errors) = (self.as_written.0.clone(), Errors::default());
        directive.run_in_order();
        let kernel = for_device(&directive, device, &self.as_written.1, context, &mut errors);
        errors.is_empty().then_some(kernel)
    }
}

/// The loop with the reductions that it turns out to have, or why it is not parallel even then.
pub fn as_parallel(
    combined: &Directive,
    found: &syn::ExprForLoop,
    context: &Context,
    device: DeviceType,
) -> Result<Parallel, String> {
    let as_written = (combined.clone(), Expr::ForLoop(found.clone()));
    let (mut combined, mut found) = (combined.clone(), found.clone());
    let named = |name: &Ident| {
        combined
            .clauses
            .iter()
            .flat_map(|clause| clause.vars().iter().filter(|_| !clause.name.is_data()))
            .any(|var| var.root() == name)
    };
    let mut reductions = reductions::find(&found);
    reductions.retain(|(_, name)| !named(name) && (context.scope.open || context.scope.find(name).is_some()));
    let written = reductions.iter().map(|(op, name)| {
        let op: TokenStream = op.symbol().parse().expect("an operator is made of tokens");
        quote!(reduction(#op: #name))
    });
    combined.clauses.extend(clauses(quote!(#(#written),*), &combined));

    // The lanes of a GPU are best spent on the inner loop of a tight nest, where neighbours use neighbouring elements.
    let plain = ![Name::Collapse, Name::Tile, Name::Vector, Name::Reduction, Name::Private]
        .iter()
        .any(|&name| combined.has(name));
    let long = |inner: &&mut syn::ExprForLoop| matches!(&*inner.expr, Expr::Range(range) if !matches!(range.end.as_deref(), Some(Expr::Lit(_))));
    if let Some(inner) = lower::only_loop(&mut found.body).filter(long).filter(|inner| plain && inner.attrs.is_empty())
    {
        let name = Ident::new(&context.crate_name, inner.for_token.span);
        inner.attrs.push(syn::parse_quote_spanned!(inner.for_token.span=> #[#name::for_loop]));
    }
    let expr = Expr::ForLoop(found);
    let mut block = Block { brace_token: Default::default(), stmts: vec![Stmt::Expr(expr.clone(), None)] };
    let mut errors = Errors::default();
    let (mut body, extracted) =
        lower::collect(combined.clone(), &mut block, (context, context.scope.clone(), device), &mut errors);
    analyse::analyse(&mut body, (&block, &extracted), context, &mut errors);
    if body.is_parallel(0) {
        if let Some(changed) = reductions::skipped_change(&body, &reductions) {
            return Err(format!("a call may change `{}`, and `||` or `&&` may skip it", changed.text));
        }
        let is_number =
            |name: &Ident| context.scope.find(name).is_some_and(|it| it.declared.form == Some(Form::Scalar));
        reductions.retain(|(_, name)| !is_number(name) || !reductions::functions(&expr, name).is_empty());
        return Ok(Parallel { combined, found: expr, as_written, doubtful: reductions });
    }
    Err(body.schedule(0).sequential_because.clone().unwrap_or_else(|| "its directive says so".into()))
}
