//! The twin of `index` or `index_mut`: the same body with `&self`, which ends in the place of the element.
//!
//! A method that changes `self` or ends in anything else gets none, and only a loop that needs the twin is refused.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote_spanned};
use syn::spanned::Spanned;
use syn::visit_mut::{self, VisitMut};
use syn::{Block, Expr, GenericArgument, ImplItem, ImplItemFn, ItemImpl, Member, Stmt, Type};

use super::kernel::hidden;
use super::recorder::{self, Reads};
use crate::lower::step::Step;
use crate::resolve::place::{self, Link};
use crate::resolve::scope::identifiers;
use crate::syntax::peel;
use crate::tokens::{code, near};

/// How the names of the standard methods that change their receiver start.
const CHANGING: &str = "clear entry get_or_insert insert next pop push remove replace resize set take";

/// The item to stand beside an `impl`. One with an `offload` of its own gets it when that is expanded.
pub fn twins(header: &ItemImpl) -> Option<TokenStream> {
    let method = header.items.iter().find_map(|it| if let ImplItem::Fn(it) = it { Some(it) } else { None })?;
    (!header.attrs.iter().flat_map(|it| identifiers(it.path())).any(|name| name == "offload")).then_some(())?;
    let conditions = header.attrs.iter().chain(&method.attrs).filter(|it| it.path().is_ident("cfg"));
    let last = header.trait_.as_ref()?.1.segments.last()?;
    let writes = last.ident == "IndexMut" && method.sig.ident == "index_mut";
    (writes || (last.ident == "Index" && method.sig.ident == "index")).then_some(())?;
    let (index, syn::FnArg::Typed(parameter)) = (argument(last)?, method.sig.inputs.get(1)?) else { return None };
    let is_unfit = |name: &Ident| ["Output", "cfg", "cfg_attr", "Locate"].iter().any(|word| name == word);
    (recorder::is_inert(header, method) && !identifiers(&method.block).iter().any(is_unfit)).then_some(())?;
    // A lifetime that the header leaves out would be another one in the body.
    (!["&", "'_"].iter().any(|mark| index.to_token_stream().to_string().contains(mark))).then_some(())?;

    // The body knows `self` only by the token that declared it.
    let this = method.sig.receiver()?.self_token;
    let mut twin = Twin { writes, receiver: this, is_possible: true, ..Twin::default() };
    let mut block = method.block.clone();
    twin.tail_of(&mut block);
    let mut reads = Reads::default();
    syn::visit::Visit::visit_block(&mut reads, &block);
    twin.is_finishing = true;
    twin.visit_block_mut(&mut block);
    (twin.is_possible && !twin.storages.is_empty()).then_some(())?;

    let (root, ty, pattern) = (crate::tokens::root(), &header.self_ty, &parameter.pat);
    let ((generics, _, bounds), element) = (header.generics.split_for_impl(), element(header, method, index)?);
    let (found, recording) = (code!(#root::__private::kernels::view::found), recorder::module());
    let tails: Vec<_> = (0..twin.storages.len()).map(|number| hidden("tail", number)).collect();
    let (paths, reads) = (twin.storages.iter().map(|fields| recorder::path(fields)), reads.finish());
    let fallbacks = twin.calls.iter().map(|(name, count)| {
        let types: Vec<_> = (0..*count).map(|number| quote::format_ident!("Acc{number}")).collect();
        code!(fn #name<AccResult, #(#types),*>(&self, #(_: #types),*) -> AccResult { #found::changes_self() })
    });
    let fallback = (!twin.calls.is_empty())
        .then(|| code!(trait __AccChanging { #(#fallbacks)* } impl<AccType: ?Sized> __AccChanging for &AccType {}));
    let statements = &block.stmts;
    let declare = code!(#(let #tails = __found::Tail::<_, _, #element, #writes>::NEW;)*);
    Some(code! {
        #(#conditions)*
        const _: () = {
            use #found::{self as __found, Elsewhere as _, InOther as _, InVector as _};
            use #recording::{SurveyedOther as _, SurveyedVector as _};
            #fallback
            impl #generics __found::Locate<#index, #writes> for #ty #bounds {
                type Element = #element;
                #[inline(always)]
                fn locate<AccLate>(&#this, #pattern: #index) -> __found::Found<#element> { #declare #(#statements)* }
            }
            impl #generics #recording::Survey<#index, #writes> for #ty #bounds {
                fn survey<AccLate>(&#this, __uses: &mut #recording::Uses) {
                    #declare
                    let _ = |#pattern: #index| -> __found::Found<#element> { #(#statements)* };
                    let __this = #this;
                    #reads
                    #((&&#tails).acc_survey(__uses, unsafe { #paths });)*
                }
            }
        };
    })
}

/// The `T` of `Name<T>`.
fn argument(segment: &syn::PathSegment) -> Option<&Type> {
    let syn::PathArguments::AngleBracketed(arguments) = &segment.arguments else { return None };
    if let GenericArgument::Type(only) = arguments.args.first()? { Some(only) } else { None }
}

/// What the method's result refers to. A vector is lent as a slice, so that it cannot grow.
fn element(header: &ItemImpl, method: &ImplItemFn, index: &Type) -> Option<TokenStream> {
    let syn::ReturnType::Type(_, result) = &method.sig.output else { return None };
    let Type::Reference(result) = &**result else { return None };
    let declared = header.items.iter().find_map(|it| if let ImplItem::Type(it) = it { Some(&it.ty) } else { None });
    match declared.unwrap_or(&result.elem) {
        Type::Path(path) if let Some(last) = path.path.segments.last().filter(|last| last.ident == "Vec") => {
            argument(last).map(|item| code!([#item]))
        }
        other if identifiers(other) == ["Self", "Output"] => Some(code!(<Self as ::core::ops::Index<#index>>::Output)),
        other => Some(other.to_token_stream()),
    }
}

#[derive(Default)]
struct Twin {
    writes: bool,
    receiver: syn::Token![self],
    is_possible: bool,
    /// The tails have been cut down to their indices, and what the body reads has been noted.
    is_finishing: bool,
    /// The field that each tail indexes.
    storages: Vec<Vec<Member>>,
    /// The methods of `self` that are called, with the numbers of their arguments.
    calls: Vec<(Ident, usize)>,
}

/// The place and the indices of a reference to an element, however it is spelt.
fn indexed(expr: &Expr) -> Option<Expr> {
    let is = |call: &syn::ExprMethodCall, names: &str| names.split(' ').any(|name| call.method == name);
    let element = |call: &syn::ExprMethodCall| {
        let (receiver, index) = (&call.receiver, call.args.first()?);
        Some(syn::parse_quote_spanned!(call.method.span()=> #receiver[#index]))
    };
    match peel(expr) {
        Expr::Reference(reference) => Some((*reference.expr).clone()),
        // A method of `self` is the user's own.
        Expr::MethodCall(call) if place::bare_name(&call.receiver).is_some() && !is(call, "index index_mut") => None,
        Expr::MethodCall(call) if is(call, "index index_mut get_unchecked get_unchecked_mut") => element(call),
        Expr::MethodCall(call) if is(call, "unwrap expect") => match &*call.receiver {
            Expr::MethodCall(get) if is(get, "get get_mut") && place::bare_name(&get.receiver).is_none() => {
                element(get)
            }
            _ => None,
        },
        _ => None,
    }
}

impl Twin {
    fn tail_of(&mut self, block: &mut Block) {
        self.visit_block_mut(block);
        self.last_of(block);
    }

    fn last_of(&mut self, block: &mut Block) {
        if let Some(Stmt::Expr(last, None)) = block.stmts.last_mut() {
            self.tail(last);
        }
    }

    /// Turns each result into a marked tuple of its indices.
    fn tail(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Block(inner) if inner.label.is_none() => self.last_of(&mut inner.block),
            Expr::Unsafe(inner) => {
                inner.unsafe_token.span = Span::mixed_site();
                self.last_of(&mut inner.block)
            }
            Expr::If(branch) => {
                self.last_of(&mut branch.then_branch);
                branch.else_branch.iter_mut().for_each(|(_, otherwise)| self.tail(otherwise));
            }
            Expr::Match(choice) => choice.arms.iter_mut().for_each(|arm| self.tail(&mut arm.body)),
            Expr::Return(_) => {}
            Expr::Macro(call) if ["panic", "unreachable"].iter().any(|name| call.mac.path.is_ident(name)) => {}
            _ => {
                let place = indexed(expr).unwrap_or(Expr::Verbatim(TokenStream::new()));
                let (fields, rest) = recorder::fields(&place).unwrap_or_default();
                let links = place::links(&place).1;
                let index = |link: &Link| if let Link::Index(it) = link { Some(it.index.clone()) } else { None };
                let indices: Vec<_> = links[links.len() - rest..].iter().map_while(index).collect();
                self.is_possible &= rest > 0 && indices.len() == rest;
                let mut tuple: syn::ExprTuple = syn::parse_quote_spanned!(near(expr.span())=> (#(#indices,)*));
                place::mark(&mut tuple.attrs, self.storages.len());
                self.storages.push(fields);
                *expr = Expr::Tuple(tuple);
            }
        }
    }

    /// Whether an expression of `index_mut` may need `self` to be mutable.
    fn changes(expr: &Expr) -> bool {
        let is_own = |place: &Expr| place::root(place).is_some_and(|root| root == "self");
        match expr {
            Expr::Assign(syn::ExprAssign { left, .. }) => identifiers(left).iter().any(|name| name == "self"),
            Expr::Binary(update) => Step::of(expr).is_some() && is_own(&update.left),
            Expr::Reference(reference) => reference.mutability.is_some() && is_own(&reference.expr),
            Expr::MethodCall(call) if is_own(&call.receiver) && place::bare_name(&call.receiver).is_none() => {
                let name = call.method.to_string();
                name.ends_with("_mut") || CHANGING.split(' ').any(|start| name.starts_with(start))
            }
            Expr::Macro(call) => Self::hides_self(&call.mac),
            Expr::Path(_) => is_own(expr),
            _ => false,
        }
    }

    fn hides_self(call: &syn::Macro) -> bool {
        !recorder::is_plain(call) && identifiers(&call.tokens).iter().any(|name| name == "self")
    }

    /// A method that does not take `&self` finds a fallback, to which the branch that never runs gives its type.
    fn call(&mut self, call: &syn::ExprMethodCall) -> Expr {
        let (name, arguments, known) = (&call.method, &call.args, (call.method.clone(), call.args.len()));
        self.is_possible &= call.turbofish.is_none() && !arguments.iter().any(|it| matches!(it, Expr::Closure(_)));
        self.is_possible &= self.calls.iter().all(|other| other.0 != known.0 || *other == known);
        self.calls.extend((!self.calls.contains(&known)).then_some(known));
        Expr::Verbatim(
            code!((match false { true => __found::unreached::<&mut Self>().#name(#arguments), false => #call })),
        )
    }
}

impl VisitMut for Twin {
    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        if !self.is_finishing {
            if !matches!(expr, Expr::Closure(_) | Expr::Async(_)) {
                visit_mut::visit_expr_mut(self, expr);
            }
            if let Expr::Return(syn::ExprReturn { expr: Some(result), .. }) = expr {
                self.tail(result);
            }
            return;
        }
        self.is_possible &= !(self.writes && Self::changes(expr));
        match expr {
            Expr::MethodCall(call) if recorder::fields(&call.receiver).is_some_and(|it| it == (Vec::new(), 0)) => {
                call.args.iter_mut().for_each(|argument| self.visit_expr_mut(argument));
                if self.writes {
                    *expr = self.call(call);
                }
            }
            Expr::Field(_) | Expr::Index(_) => place::visit_inside(expr, &mut |inner| self.visit_expr_mut(inner)),
            _ => visit_mut::visit_expr_mut(self, expr),
        }
        if let Expr::Tuple(indices) = expr
            && let Some(number) = place::take_mark(&mut indices.attrs)
        {
            let (tail, fields, span) = (hidden("tail", number), &self.storages[number], indices.span());
            let (pairs, this) = (super::kernel::pairs(indices.elems.iter()), &self.receiver);
            let field = if fields.is_empty() { code!(#this) } else { code!(&#this #(.#fields)*) };
            *expr = Expr::Verbatim(quote_spanned!(span=> match #pairs {
                __indices => (&&&#tail.of(#this, #field, &__indices)).acc_found(__indices),
            }));
        }
    }

    fn visit_stmt_mut(&mut self, statement: &mut Stmt) {
        let changes = match statement {
            Stmt::Macro(call) => Self::hides_self(&call.mac),
            Stmt::Expr(Expr::MethodCall(call), Some(_)) => {
                recorder::fields(&call.receiver).is_some_and(|(fields, _)| !fields.is_empty())
            }
            _ => false,
        };
        self.is_possible &= !(self.writes && changes);
        visit_mut::visit_stmt_mut(self, statement);
    }

    fn visit_pat_ident_mut(&mut self, name: &mut syn::PatIdent) {
        self.is_possible &= name.by_ref.is_none() || name.mutability.is_none();
    }

    fn visit_item_mut(&mut self, item: &mut syn::Item) {
        self.is_possible &= matches!(item, syn::Item::Const(_) | syn::Item::Use(_) | syn::Item::Fn(_));
    }
}
