//! `#[derive(DeviceData)]`.

use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Data, DeriveInput, Generics, parse_quote};

use super::emit::{local, runtime};
use crate::tokens::near;

pub fn expand_derive(input: TokenStream) -> TokenStream {
    syn::parse2(input).and_then(|input| derive(&input)).unwrap_or_else(syn::Error::into_compile_error)
}

fn derive(input: &DeriveInput) -> syn::Result<TokenStream> {
    let Data::Struct(data) = &input.data else {
        let help = "an enum or union without vectors needs only `#[derive(Clone, Copy)]`; keep vectors in a struct";
        return Err(syn::Error::new(input.ident.span(), format!("`DeviceData` is for structs\nhelp: {help}")));
    };
    if let Some(lifetime) = input.generics.lifetimes().next() {
        let help = "let the struct own its data in a `Vec`, or name the borrowed fields in the clauses";
        return Err(syn::Error::new_spanned(lifetime, format!("device data cannot borrow\nhelp: {help}")));
    }
    let (runtime, name, visitor) = (runtime(), &input.ident, local("fields"));
    let (root, this) = (crate::tokens::root(), quote!(self));
    let data_module = quote!(#runtime::data);
    let (_, arguments, _) = input.generics.split_for_impl();

    // The marker of a field of a concrete type is inferred where it is used, which also lets a type contain itself.
    let mut generics = input.generics.clone();
    let mut markers = Vec::new();
    let (mut visits, mut leaves) = (Vec::new(), Vec::new());
    for (field, member) in data.fields.iter().zip(data.fields.members()) {
        let (ty, span) = (&field.ty, near(field.ty.span()));
        let marker = if is_generic(ty.to_token_stream(), input) {
            let marker = format_ident!("AccMarker{}", markers.len());
            add(&mut generics, &marker, parse_quote!(#ty: #data_module::Element<#marker>));
            markers.push(marker.clone());
            marker.into_token_stream()
        } else {
            quote!(_)
        };
        visits.push(quote_spanned!(span=> #visitor.field::<#ty, #marker>(&#this.#member);));
        leaves.push(quote_spanned!(span=> <#ty as #data_module::Element<#marker>>::leaves::<AccLeaves>();));
    }
    if input.generics.params.is_empty() {
        let marker = format_ident!("AccMarker");
        let is_copy = quote!({ use #data_module::OtherwiseNotCopy as _; #data_module::IsCopy::<#name>::ANSWER });
        add(&mut generics, &marker, parse_quote!(#data_module::Truth<#is_copy>: #data_module::NotCopy<#marker>));
        markers.push(marker);
    } else {
        let shareable = parse_quote!(Self: ::core::marker::Send + ::core::marker::Sync + 'static);
        generics.make_where_clause().predicates.push(shareable);
    }
    // An attribute that is expanded after the derive could add a field, which this pattern then lacks.
    let members = data.fields.members();
    let (parameters, _, bounds) = generics.split_for_impl();
    Ok(quote! {
        #[automatically_derived]
        unsafe impl #parameters #data_module::Element<#data_module::Deep<(#(#markers,)*)>> for #name #arguments #bounds {
            type Lend = #root::__private::kernels::view::ReadOnlyParts;

            fn fields(&#this, #visitor: &mut #data_module::Fields<'_>) {
                #[allow(clippy::unneeded_field_pattern, clippy::init_numbered_fields)]
                let Self { #(#members: _),* } = #this;
                #(#visits)*
            }

            fn leaves<AccLeaves: #data_module::Leaves>() {
                #(#leaves)*
            }
        }
    })
}

fn add(generics: &mut Generics, marker: &syn::Ident, bound: syn::WherePredicate) {
    generics.params.push(parse_quote!(#marker));
    generics.make_where_clause().predicates.push(bound);
}

/// Whether a field's type has a type parameter in it, other than as part of the struct's own type.
fn is_generic(ty: TokenStream, input: &DeriveInput) -> bool {
    fn names(tokens: TokenStream) -> Vec<syn::Ident> {
        let inner = |token| match token {
            TokenTree::Ident(name) => vec![name],
            TokenTree::Group(group) => names(group.stream()),
            _ => Vec::new(),
        };
        tokens.into_iter().flat_map(inner).collect()
    }
    let names = names(ty);
    let recursive = names.iter().any(|name| *name == input.ident || name == "Self");
    !recursive && input.generics.type_params().any(|parameter| names.contains(&parameter.ident))
}
