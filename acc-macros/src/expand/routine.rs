//! The `routine` directive (2.15), and `atomic` constructs outside any compute construct.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident};
use syn::spanned::Spanned;
use syn::visit_mut::VisitMut;
use syn::{Attribute, Block, FnArg, Signature, parse_quote};

use crate::analyse;
use crate::expand::kernel::{Emitter, imports};
use crate::ir::Context;
use crate::ir::Strip;
use crate::lower;
use crate::resolve::scope::{self, Origin, Scope};
use crate::syntax::{Bind, DeviceType, Directive, Errors, Name};
use crate::tokens::code;
use crate::tokens::near;

/// Rewrites the body of a function that has the directive.
pub fn routine(
    directive: &Directive,
    (attributes, signature, block): (&mut Vec<Attribute>, &Signature, &mut Block),
    context: &Context,
    errors: &mut Errors,
) {
    let mut context = Context {
        scope: Scope::default(),
        visible: Vec::new(),
        function: signature.ident.to_string(),
        ..context.clone()
    };
    context.scope.declare_parameters(signature, Origin::Inside(0));
    for typed in
        signature.inputs.iter().filter_map(|input| if let FnArg::Typed(typed) = input { Some(typed) } else { None })
    {
        if matches!(&*typed.ty, syn::Type::Path(path) if path.path.segments.last().is_some_and(|last| last.ident == "Shared"))
        {
            let bindings =
                scope::names(&typed.pat).into_iter().filter_map(|name| Some(context.scope.find(&name.ident)?.id));
            context.shared_parameters.extend(bindings.collect::<Vec<_>>());
        }
    }
    check_parameters(directive, signature, errors);
    // Another crate's kernel pass sees only what is inlinable, and only inlined code gets the host's widest vectors.
    if !attributes.iter().any(|attribute| attribute.path().is_ident("inline")) {
        // The scope of `fastmath` is the function that the pass finds it in.
        let keeps_frame = crate::side::is_kernel_pass()
            || directive.has(Name::Fastmath)
            || scope::identifiers(block).iter().any(|name| name == "fastmath")
            || attributes.iter().any(|attribute| attribute.path().is_ident("target_feature"));
        attributes.push(parse_quote!(#[cfg_attr(any(#keeps_frame, debug_assertions), inline)]));
        attributes.push(parse_quote!(#[cfg_attr(not(any(#keeps_frame, debug_assertions)), inline(always))]));
    }
    // It can hold no `for` loop and call no other kind of routine, so there is nothing to tell the device.
    if signature.constness.is_some() {
        for clause in directive.clauses.iter().filter(|clause| clause.name != Name::Seq) {
            let message =
                "a `const fn` can only be a plain `seq` routine\nhelp: remove `const`, or write `routine(seq)`";
            errors.error(clause, message);
        }
        return;
    }
    let specific = directive.has_device_specific_clauses()
        || scope::identifiers(block).iter().any(|name| name == "device_type" || name == "dtype");
    let mut version = |device| for_device(&directive.for_device(device), device, (signature, block), &context, errors);
    let body = if specific {
        let (nvidia, host) = (version(DeviceType::Nvidia), version(DeviceType::Host));
        code!(if __acc::kernels::gpu::active() { #nvidia } else { #host })
    } else {
        version(DeviceType::Any)
    };
    let imports = imports();
    block.stmts = vec![syn::Stmt::Expr(syn::Expr::Verbatim(code!(#imports #body)), None)];
}

/// All gangs call a gang routine with the same arguments, so none can be exclusive.
fn check_parameters(directive: &Directive, signature: &Signature, errors: &mut Errors) {
    for input in signature.inputs.iter().filter(|_| directive.has(Name::Gang)) {
        let declared = match input {
            FnArg::Receiver(receiver) => &receiver.ty,
            FnArg::Typed(typed) => &typed.ty,
        };
        if matches!(&**declared, syn::Type::Reference(reference) if reference.mutability.is_some()) {
            let message = "every gang calls a `gang` routine, so it cannot borrow data mutably (2.15.1)\n\
                           help: take `acc::Shared<'_, T>`, and pass `acc::Shared::new(&mut a)`";
            errors.error(input, message);
        }
    }
}

fn for_device(
    directive: &Directive,
    device: DeviceType,
    (signature, original): (&Signature, &Block),
    context: &Context,
    errors: &mut Errors,
) -> TokenStream {
    let (mut block, mut own) = (original.clone(), Errors::default());
    let (mut body, extracted) =
        lower::collect(directive.clone(), &mut block, (context, context.scope.clone(), device), &mut own);
    let plan = analyse::analyse(&mut body, (&block, &extracted), context, &mut own);
    if !own.is_empty() || directive.is_broken {
        own.into_iter().for_each(|error| errors.push(error));
        block = original.clone();
        Strip(context).visit_block_mut(&mut block);
        return block.into_token_stream();
    }
    crate::report::describe(&body, &plan, context, errors);
    crate::report::publish(directive, context, device, errors);
    let statements = Emitter::new(&body, &plan, &extracted, context, &original.to_token_stream()).routine(&mut block);
    let gang = directive.has(Name::Gang).then(|| 2 + directive.gang().and_then(|gang| gang.dim).unwrap_or(1) as u32);
    let below = [(Name::Worker, 2), (Name::Vector, 1)].into_iter().find(|(name, _)| directive.has(*name));
    let (level, name) = (gang.or(below.map(|(_, level)| level)).unwrap_or(0), &context.function);
    let gang = if gang.is_some() {
        code!(__acc::runtime::compute::current_gang())
    } else {
        code!(__acc::kernels::schedule::Gang::ONLY)
    };
    let fastmath = directive.has(Name::Fastmath).then(|| code!(let __fastmath = __acc::kernels::gpu::fastmath();));
    let (nohost, bind) = (
        directive.has(Name::Nohost).then(|| code!(__acc::runtime::compute::require_device(#name);)),
        bound(directive, signature, errors),
    );
    code!(#nohost #bind let __routine = __acc::kernels::gpu::team::routine(#level, #name); let __gang = #gang; #fastmath #statements)
}

/// On a device other than the host, `bind` sends the call elsewhere.
fn bound(directive: &Directive, signature: &Signature, errors: &mut Errors) -> Option<TokenStream> {
    let bind = directive.bind()?;
    let mut names = Vec::new();
    for input in &signature.inputs {
        match input {
            FnArg::Receiver(receiver) => names.push(receiver.self_token.to_token_stream()),
            FnArg::Typed(syn::PatType { pat, .. }) if let syn::Pat::Ident(name) = &**pat => {
                names.push(name.ident.to_token_stream())
            }
            FnArg::Typed(typed) => {
                errors.error(
                    &typed.pat,
                    "`bind` passes each parameter on, so it needs a name (2.15.1)\nhelp: match the pattern in the body",
                );
                return None;
            }
        };
    }
    Some(match bind {
        Bind::Path(path) => code!(if __acc::runtime::compute::is_offloaded() { return #path(#(#names),*); }),
        Bind::Symbol(symbol) => foreign_call(symbol, signature, &names, errors)?,
    })
}

/// On a GPU, calls a function that the kernel pass swaps for the device function `symbol`.
fn foreign_call(
    symbol: &syn::LitStr,
    signature: &Signature,
    arguments: &[TokenStream],
    errors: &mut Errors,
) -> Option<TokenStream> {
    let name = symbol.value();
    if name.starts_with(|c: char| c.is_ascii_digit()) || name.contains(|c: char| !c.is_ascii_alphanumeric() && c != '_')
    {
        let help = "write the symbol as the PTX has it, and declare the function `extern \"C\"` to keep that simple";
        errors.error(symbol, format!("{name:?} is not the symbol of a device function (2.15.1)\nhelp: {help}"));
        return None;
    }
    // `acc_kernels::gpu::foreign::STAND_IN` comes first.
    let stand_in = format_ident!("__acc_bound_{name}", span = near(signature.output.span()));
    let types: Vec<_> = (0..arguments.len()).map(|number| format_ident!("A{number}")).collect();
    let scalar = code!(__acc::kernels::gpu::foreign::Scalar);
    Some(code!(if __acc::kernels::gpu::active() {
        #[inline(never)]
        #[allow(non_snake_case, clippy::too_many_arguments)]
        extern "C" fn #stand_in<#(#types: #scalar,)* R: #scalar>(#(_: #types),*) -> R {
            ::core::unreachable!()
        }
        return #stand_in(#(#arguments),*);
    }))
}
