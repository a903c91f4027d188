//! The `kernels` construct (2.5.3): a sequence of kernels, of which those are parallel that are proved to be.
//!
//! Each loop of the block becomes a combined `auto` construct, and the statements between become kernels of one
//! thread. A loop or branch that only steers parallel loops runs on the host. Arrays stay present from the first
//! kernel to the last.

mod host;
mod parallel;
mod reductions;

use proc_macro2::{Span, TokenStream};
use quote::ToTokens;
use syn::{Block, Expr, Stmt, parse_quote};

use crate::analyse;
use crate::expand::construct::for_device;
use crate::expand::host_reads::Fetch;
use crate::expand::kernel::{self, Emitter};
use crate::ir::Context;
use crate::ir::body::{Body, Role, UNCOUNTED};
use crate::ir::header;
use crate::lower;
use crate::report;
use crate::resolve::place;
use crate::resolve::scope::{self, Origin};
use crate::syntax::{DeviceType, Directive, Errors, Kind, Name, Value};
use crate::tokens::code;
use host::Host;
use parallel::as_parallel;

/// The clauses of a combined construct that belong to its loop.
const LOOP_CLAUSES: [Name; 12] = [
    Name::Collapse,
    Name::Gang,
    Name::Worker,
    Name::Vector,
    Name::Seq,
    Name::Independent,
    Name::UnsafeIndependent,
    Name::Auto,
    Name::Tile,
    Name::Private,
    Name::Reduction,
    Name::Unroll,
];

struct Splitter {
    /// The clauses that every kernel gets.
    each: Directive,
    device: DeviceType,
    context: Context,
    host: Host,
    errors: Errors,
    parallel_loops: usize,
    /// Why each loop that was looked at is not parallel.
    reasons: Vec<(Span, String)>,
}

pub fn expand(
    directive: &Directive,
    device: DeviceType,
    expr: &Expr,
    context: &Context,
    errors: &mut Errors,
) -> TokenStream {
    let whole = directive.for_device(device);
    let mut reasons = Vec::new();
    if let Expr::ForLoop(found) = expr {
        match as_parallel(&whole, found, context, device) {
            Ok(parallel) => return parallel.expand(device, context, errors),
            Err(reason) => reasons.push((found.for_token.span, reason)),
        }
    }
    // The serial program tells which variables the construct uses, and breaks the same rules.
    let mut serial = Directive { on_loop: false, ..keeping(&whole, |name| !LOOP_CLAUSES.contains(&name)) };
    let arguments = evaluate_once(&mut serial);
    let mut block: Block = parse_quote!({});
    block.stmts.push(Stmt::Expr(context.stripped(expr), None));
    let mut rules = Errors::default();
    let (mut body, extracted) =
        lower::collect(serial.clone(), &mut block, (context, context.scope.clone(), device), &mut rules);
    let plan = analyse::analyse(&mut body, (&block, &extracted), context, &mut rules);

    let mut each = keeping(&serial, |name| {
        [Name::Async, Name::NumGangs, Name::NumWorkers, Name::VectorLength, Name::Fastmath].contains(&name)
    });
    each.clauses.extend(clauses(code!(if(__on_device)), directive));
    let mut inner = Context { is_part: true, ..context.clone() };
    inner.visible.push((keeping(&serial, Name::is_data), inner.scope.declared()));
    let mut splitter = Splitter {
        each,
        device,
        context: inner,
        host: Host::new(&body),
        errors: Errors::default(),
        parallel_loops: 0,
        reasons,
    };
    let kernels = match expr {
        Expr::Block(block) if block.label.is_none() => splitter.block(&block.block),
        Expr::ForLoop(found) if !whole.has(Name::Private) => splitter.steering_loop(found),
        _ => None,
    };
    let Some(kernels) = kernels.filter(|_| splitter.parallel_loops > 0 && rules.is_empty()) else {
        let kernel = for_device(&whole, device, expr, context, errors);
        report::explain(&splitter.reasons, errors);
        return kernel;
    };
    report::describe_data(&body, &plan, context, errors);
    errors.append(splitter.errors);
    report::explain(&splitter.reasons, errors);
    let source = expr.to_token_stream();
    let (emitter, fields) = (Emitter::new(&body, &plan, &extracted, context, &source), vouch_for_fields(&body));
    let enclosed = kernel::enclose(&emitter, code!(#fields #kernels), crate::expand::construct::end_line(&source));
    code!({ #arguments #enclosed })
}

/// Moves the arguments that every kernel needs into variables, which the statements declare.
fn evaluate_once(directive: &mut Directive) -> TokenStream {
    let mut statements = TokenStream::new();
    for (number, clause) in directive.clauses.iter_mut().enumerate() {
        let arguments = match (clause.name, &mut clause.value) {
            (Name::Async | Name::NumWorkers | Name::VectorLength, Value::Expr(value)) => std::slice::from_mut(value),
            (_, Value::NumGangs(values)) => values,
            _ => continue,
        };
        for argument in arguments.iter_mut().filter(|argument| !matches!(argument, Expr::Lit(_))) {
            let span = Span::mixed_site().located_at(syn::spanned::Spanned::span(argument));
            let name = quote::format_ident!("__clause_{number}", span = span);
            statements.extend(code!(let #name = #argument;));
            *argument = parse_quote!(#name);
        }
    }
    statements
}

/// Lets one kernel use a field of a struct that is present because another kernel uses all of it.
fn vouch_for_fields(body: &Body) -> TokenStream {
    let outer = || body.variables.iter().enumerate().filter(|(_, it)| matches!(it.role, Role::Captured));
    let (used, merged): (Vec<_>, Vec<_>) = outer().partition(|(id, _)| body.uses_of(*id).next().is_some());
    let mut wholes = keeping(&body.directive, Name::is_data);
    for (_, whole) in used {
        let path = &whole.path;
        wholes.clauses.extend(clauses(code!(present(#path)), &body.directive));
    }
    let merged: Vec<Expr> = merged.iter().map(|(_, field)| field.path.clone()).collect();
    crate::expand::data::vouch_for_fields(&wholes, &syn::Ident::new("__region", Span::mixed_site()), &merged)
}

fn keeping(directive: &Directive, keep: impl Fn(Name) -> bool) -> Directive {
    let mut kept = directive.clone();
    kept.clauses.retain(|clause| keep(clause.name));
    kept
}

fn clauses(tokens: TokenStream, at: &Directive) -> Vec<crate::syntax::Clause> {
    Directive::parse(Kind::Kernels, true, at.span, tokens, &mut Errors::default()).clauses
}

impl Splitter {
    fn evaluate(&self, expr: &Expr) -> Option<Expr> {
        self.host.evaluate(expr, Fetch::new(&self.context, &self.each))
    }

    /// `None` if the host cannot follow the block's control flow.
    fn block(&mut self, block: &Block) -> Option<TokenStream> {
        let mark = self.context.scope.mark();
        let kernels = self.statements(&block.stmts);
        self.context.scope.restore(mark);
        kernels.map(|kernels| code!({ #kernels }))
    }

    fn statements(&mut self, statements: &[Stmt]) -> Option<TokenStream> {
        let (mut kernels, mut pending) = (TokenStream::new(), Vec::new());
        for (index, statement) in statements.iter().enumerate() {
            let split = match statement {
                Stmt::Item(item) => Some(item.to_token_stream()),
                Stmt::Expr(expr, _) => self.attempt(|this| this.expression(expr)),
                Stmt::Local(local) => {
                    kernels.extend(self.in_order(&std::mem::take(&mut pending))?);
                    let Some(declared) = self.declaration(local) else {
                        // What it declares cannot leave a kernel, so the rest of the block is one.
                        pending.extend_from_slice(&statements[index..]);
                        break;
                    };
                    Some(declared)
                }
                Stmt::Macro(_) => None,
            };
            match split {
                Some(split) => {
                    kernels.extend(self.in_order(&std::mem::take(&mut pending))?);
                    kernels.extend(split);
                }
                None => pending.push(statement.clone()),
            }
        }
        kernels.extend(self.in_order(&pending)?);
        Some(kernels)
    }

    /// Keeps the errors and counts of a way to split only if it works.
    fn attempt(&mut self, split: impl FnOnce(&mut Self) -> Option<TokenStream>) -> Option<TokenStream> {
        let (before, parallel_loops) = (std::mem::take(&mut self.errors), self.parallel_loops);
        let result = split(self);
        let found = std::mem::replace(&mut self.errors, before);
        match result {
            Some(_) => self.errors.append(found),
            None => self.parallel_loops = parallel_loops,
        }
        result
    }

    /// One kernel that runs the statements in order.
    fn in_order(&mut self, statements: &[Stmt]) -> Option<TokenStream> {
        let Some(first) = statements.first() else { return Some(TokenStream::new()) };
        let mut block: syn::ExprBlock = parse_quote!({});
        block.block.stmts = statements.to_vec();
        if host::jumps_out(&block.block) {
            return None;
        }
        let span = first.to_token_stream().into_iter().next().map_or(self.each.span, |token| token.span());
        let directive = Directive { span, ..self.each.clone() };
        let kernel = for_device(&directive, self.device, &Expr::Block(block), &self.context, &mut self.errors);
        Some(code!(#kernel;))
    }

    fn declaration(&mut self, local: &syn::Local) -> Option<TokenStream> {
        let init = local.init.as_ref().filter(|init| init.diverge.is_none() && local.attrs.is_empty())?;
        let pattern = &local.pat;
        let declared = if let Some(value) =
            self.host.evaluate_for(pattern, &init.expr, Fetch::new(&self.context, &self.each))
        {
            code!(let #pattern = #value;)
        } else if host::is_value(&init.expr) {
            let (slot, value) = (syn::Ident::new("__declared", Span::mixed_site()), &init.expr);
            let declared_type = if let syn::Pat::Type(typed) = pattern { typed.ty.to_token_stream() } else { code!(_) };
            self.context.scope.declare(&slot, true, Origin::Outside, None);
            let kernel = self.in_order(&[parse_quote!(#slot = ::core::option::Option::Some(#value);)])?;
            code!(let mut #slot = ::core::option::Option::None::<#declared_type>; #kernel let #pattern = #slot.expect("the kernel has run");)
        } else {
            return None;
        };
        self.context.scope.declare_pattern(pattern, Some(&init.expr), Origin::Outside);
        Some(declared)
    }

    /// A statement that is more than one kernel in order, or that the host must follow.
    fn expression(&mut self, expr: &Expr) -> Option<TokenStream> {
        let before = self.parallel_loops;
        match expr {
            Expr::While(found) if self.evaluate(&found.cond).is_none() => {
                let reason = "the host cannot evaluate its condition, so all of it is one kernel";
                self.reasons.push((found.while_token.span, reason.into()));
            }
            Expr::While(found) => self.reasons.push((found.while_token.span, UNCOUNTED.into())),
            Expr::Loop(found) => self.reasons.push((found.loop_token.span, UNCOUNTED.into())),
            _ => {}
        }
        let split = match expr {
            Expr::ForLoop(found) => return self.for_loop(found),
            Expr::Break(syn::ExprBreak { expr: None, .. }) | Expr::Continue(_) => return Some(code!(#expr;)),
            Expr::Block(block) if block.attrs.is_empty() && block.label.is_none() => self.block(&block.block)?,
            Expr::While(syn::ExprWhile { label, cond, body, attrs, .. }) if attrs.is_empty() => {
                let (condition, body) = (self.evaluate(cond)?, self.block(body)?);
                code!(#label while #condition #body)
            }
            Expr::Loop(syn::ExprLoop { label, body, attrs, .. }) if attrs.is_empty() => {
                let body = self.block(body)?;
                code!(#label loop #body)
            }
            Expr::If(branch) if branch.attrs.is_empty() => self.branch(branch)?,
            _ => return None,
        };
        let steers = self.parallel_loops > before || host::jumps_out(&parse_quote!({ #expr }));
        steers.then_some(split)
    }

    fn branch(&mut self, branch: &syn::ExprIf) -> Option<TokenStream> {
        let (condition, then) = (self.evaluate(&branch.cond)?, self.block(&branch.then_branch)?);
        let otherwise = match branch.else_branch.as_ref().map(|(_, otherwise)| &**otherwise) {
            Some(Expr::If(next)) => self.branch(next)?,
            Some(Expr::Block(last)) => self.block(&last.block)?,
            _ => code!({}),
        };
        Some(code!(if #condition #then else #otherwise))
    }

    fn for_loop(&mut self, found: &syn::ExprForLoop) -> Option<TokenStream> {
        let mut bare = found.clone();
        let mut own = self.context.take_directives(&mut bare.attrs, true, &mut self.errors);
        if own.len() > 1 || own.iter().any(|directive| directive.kind != Kind::Loop) {
            return None;
        }
        own.iter_mut().for_each(|directive| directive.check_inside(Some(&self.each), &mut self.errors));
        let span = own.first().map_or(found.for_token.span, |directive| directive.span);
        let mut combined = Directive { span, on_loop: true, ..self.each.clone() };
        combined.clauses.extend(own.iter().flat_map(|directive| directive.for_device(self.device).clauses));
        header::spell(&mut bare.expr, &self.context.scope, header::Order::Auto);
        let counted = header::Source::parse(&bare.expr).is_ok_and(|source| self.host.can_count(source));
        let unknown = || Err("the host cannot count its iterations before the launch".into());
        match if counted { as_parallel(&combined, &bare, &self.context, self.device) } else { unknown() } {
            Ok(parallel) => {
                self.parallel_loops += 1;
                let kernel = parallel.expand(self.device, &self.context, &mut self.errors);
                return Some(code!(#kernel;));
            }
            Err(reason) => self.reasons.push((found.for_token.span, reason)),
        }
        // The host can go over an array as it is written, if no kernel can have changed that.
        let declared =
            place::bare_name(&found.expr).and_then(|name| self.context.scope.find(name)).map(|it| it.declared);
        let is_owned = declared.is_some_and(|it| it.is_fixed && it.reference.is_none());
        let steering =
            syn::ExprForLoop { expr: if is_owned { &found.expr } else { &bare.expr }.clone(), ..bare.clone() };
        if !combined.has(Name::Private)
            && let Some(steered) = self.attempt(|this| this.steering_loop(&steering))
        {
            let attributes = &bare.attrs;
            return Some(code!(#(#attributes)* #steered));
        }
        let alone = counted && !host::jumps_out(&parse_quote!({ #bare }));
        alone.then(|| {
            let kernel = for_device(&combined, self.device, &Expr::ForLoop(bare), &self.context, &mut self.errors);
            code!(#kernel;)
        })
    }

    /// A loop that the host runs, because the loops in it are parallel though it is not.
    fn steering_loop(&mut self, found: &syn::ExprForLoop) -> Option<TokenStream> {
        let (iterator, before, mark) = (self.evaluate(&found.expr)?, self.parallel_loops, self.context.scope.mark());
        self.context.scope.declare_pattern(&found.pat, None, Origin::Outside);
        let body = self.block(&found.body);
        self.context.scope.restore(mark);
        let (label, pattern, body) = (&found.label, &found.pat, body.filter(|_| self.parallel_loops > before)?);
        Some(match &**pattern {
            syn::Pat::Reference(syn::PatReference { pat: element, mutability: None, .. }) => {
                let current = code!(*__acc::runtime::compute::OnHost::of(__item).value(&__region));
                code!(#label for __item in #iterator { let #element = #current; #body })
            }
            _ => code!(#label for #pattern in #iterator #body),
        })
    }
}

/// How often `tokens` name `name`.
fn mentions(tokens: &impl ToTokens, name: &syn::Ident) -> usize {
    scope::identifiers(tokens).iter().filter(|ident| *ident == name).count()
}
