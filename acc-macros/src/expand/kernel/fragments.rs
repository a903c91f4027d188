//! Pieces of generated code that several parts of a kernel need, and that need nothing of the emitter.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote_spanned};
use syn::{Expr, Member};

use crate::analyse::Access;
use crate::ir::body::{LoopId, VariableId};
use crate::syntax::ReductionOp;
use crate::tokens::{code, near};

/// An expression that syn need not parse again. It must need no parentheses where it is put.
pub fn verbatim(tokens: TokenStream) -> Expr {
    Expr::Verbatim(tokens)
}

/// The closures that reach a field by reference and by pointer, as `Place::field` takes them. Both start from the
/// same type, so that rustc reports an unknown field once.
pub fn projections(member: &Member) -> TokenStream {
    code!(|__whole| &(*__whole).#member, |__whole| unsafe { &raw mut (*__whole).#member })
}

/// The tag for the outer form of `place`.
pub fn shape(place: &TokenStream, span: Span) -> TokenStream {
    quote_spanned!(near(span)=> (&&&__acc::runtime::data::Probe::of(&#place)).shape())
}

/// A path, fit to be the receiver of a method.
pub fn receiver(path: &syn::Expr) -> TokenStream {
    if matches!(path, syn::Expr::Unary(_)) { code!((#path)) } else { path.to_token_stream() }
}

/// The view of the copies that a launch makes for a `private` clause on a loop.
pub fn copies(id: LoopId, variable: VariableId) -> Ident {
    format_ident!("__private_{id}_{variable}", span = Span::mixed_site())
}

/// The operator of a reduction, for the type that `pointer` points to.
pub fn monoid(op: ReductionOp, pointer: TokenStream) -> TokenStream {
    let op = Ident::new(&format!("{op:?}"), Span::mixed_site());
    code!((&&&&&__acc::kernels::operator::Pick::new(__acc::kernels::operator::#op, #pointer)).monoid())
}

/// The accumulator of a reduction variable that is a view already.
pub fn reduced_view(op: ReductionOp, view: &Ident) -> TokenStream {
    let (monoid, exclusive) = (monoid(op, code!(#view.pointer())), Access::Exclusive);
    code!({
        let __monoid = #monoid;
        (unsafe { #view.alias::<#exclusive>() }.acc_within(__acc::kernels::view::while_lent(&mut #view)), __monoid)
    })
}

/// An iteration's own view of a variable. It cannot outlive `__scope`, which each iteration declares.
pub fn own_view(view: &Ident, access: Access) -> TokenStream {
    code!(unsafe { #view.alias::<#access>() }.acc_within(&__scope))
}

/// A range followed by its calls of `rev` and `step_by`.
pub fn with_calls(range: &syn::ExprRange, calls: impl ToTokens) -> TokenStream {
    let calls = calls.into_token_stream();
    if calls.is_empty() { code!(#range) } else { code!((#range) #calls) }
}

/// The twin's value. The user's expression is evaluated too, and gives it its type.
pub fn same_type(value: TokenStream, twin: &TokenStream) -> TokenStream {
    code!(__acc::kernels::interval::twin(#value, #twin))
}

/// A value of the struct `name`, with the fields that have a value. The others come from `rest`.
pub fn record(name: TokenStream, rest: TokenStream, fields: &[(&str, Option<TokenStream>)]) -> TokenStream {
    let given = fields.iter().filter_map(|(field, value)| {
        let field = Ident::new(field, Span::mixed_site());
        value.as_ref().map(|value| code!(#field: #value))
    });
    code!(#name { #(#given,)* ..#rest })
}

/// The value of a field of a [`record`], unless it is `false` or 0.
pub fn unless_default<T: Default + PartialEq + ToTokens>(value: T) -> Option<TokenStream> {
    (value != T::default()).then(|| value.into_token_stream())
}

/// The terms joined by `operator`, if there are any.
pub fn joined(terms: impl IntoIterator<Item = TokenStream>, operator: TokenStream) -> Option<TokenStream> {
    terms.into_iter().reduce(|all, next| code!(#all #operator #next))
}
