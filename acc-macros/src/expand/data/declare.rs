//! `#[acc::declare(..)]` on a static (2.13).

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote};
use syn::{GenericArgument, ItemStatic, PathArguments, StaticMutability, Type};

use super::emit::{self, runtime};
use crate::syntax::{Directive, Errors, Name, text};
use crate::tokens::at_load;

/// The items that replace `item`, and any errors.
pub fn expand_static(arguments: TokenStream, item: TokenStream) -> TokenStream {
    let mut errors = Errors::default();
    let expanded = match syn::parse2::<ItemStatic>(item.clone()) {
        Ok(item) => declare(
            &Directive::parse_on_static(&item.ident, Span::call_site(), arguments, &mut errors),
            item,
            &mut errors,
        ),
        Err(_) => {
            let message = "this attribute goes on a static (2.13)\nhelp: in a function, write `acc::declare!(..);`";
            errors.error(Span::call_site(), message);
            item
        }
    };
    [expanded, errors.into_tokens()].into_iter().collect()
}

fn declare(directive: &Directive, item: ItemStatic, errors: &mut Errors) -> TokenStream {
    let ItemStatic { attrs, vis, mutability, ident, ty, expr, .. } = &item;
    if let StaticMutability::Mut(keyword) = mutability {
        let fix = format!("static {ident}: acc::Global<{}> = acc::Global::new({});", text(ty), text(expr));
        errors.error(keyword, format!("a `static mut` cannot be shared with a device safely\nhelp: write `{fix}`"));
    }
    // Any other static never changes, and is compiled into each kernel that reads it.
    let Some(value) = value_type(ty) else { return item.into_token_stream() };

    let (runtime, name, link) = (runtime(), ident.to_string(), directive.has(Name::Link));
    let site = emit::site("declare", directive.span, None, "");
    let declared = quote!(#runtime::global::Declared::new(#site, #name, ACC_KEY, #link, &ACC_STORAGE));
    let registration = at_load(quote!(#declared.register()), None);
    // As a constant its key is known to the kernels of other crates too.
    quote! {
        #(#attrs)*
        #vis const #ident: #ty = {
            const ACC_KEY: u64 = #runtime::global::key(::core::concat!(
                ::core::module_path!(), " ", ::core::file!(), " ", ::core::line!(), " ", ::core::column!(), " ", #name
            ));
            static ACC_STORAGE: #runtime::global::Storage<#value> = #runtime::global::Storage::new(#expr);
            #registration
            <#ty>::declared(ACC_KEY, &ACC_STORAGE)
        };
    }
}

/// `T` of `Global<T>`.
fn value_type(declared: &Type) -> Option<&GenericArgument> {
    match declared {
        Type::Group(group) => value_type(&group.elem),
        Type::Path(path) => match path.path.segments.last().filter(|last| last.ident == "Global")?.arguments {
            PathArguments::AngleBracketed(ref arguments) => arguments.args.first(),
            _ => None,
        },
        _ => None,
    }
}
