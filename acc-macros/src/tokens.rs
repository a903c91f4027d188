//! Spans and pieces of generated code that compute constructs and data directives have in common.

use proc_macro2::{Group, Ident, Span, TokenStream, TokenTree};
use quote::quote;

/// A span that is ours for lints and names, and whose errors show at the user's `span`.
pub fn near(span: Span) -> Span {
    Span::mixed_site().located_at(span)
}

/// `quote!` with hygienic names.
macro_rules! code {
    ($($tokens:tt)*) => { quote::quote_spanned!(proc_macro2::Span::mixed_site()=> $($tokens)*) };
}
pub(crate) use code;

/// Makes errors in tokens of ours point at `span`, where rustc reports equal ones once.
pub fn shown_at(tokens: TokenStream, span: Span) -> TokenStream {
    let show = |mut token: TokenTree| {
        let shown = token.span().located_at(span);
        if let TokenTree::Group(group) = &token {
            token = Group::new(group.delimiter(), shown_at(group.stream(), span)).into();
        }
        token.set_span(shown);
        token
    };
    tokens.into_iter().map(show).collect()
}

/// The hygiene of a name, which only the `Debug` form of its span reveals.
pub fn hygiene(ident: &Ident) -> String {
    let text = format!("{:?}", ident.span());
    text.strip_prefix('#').and_then(|rest| rest.split(' ').next()).unwrap_or_default().to_owned()
}

/// An item that evaluates `call` when its executable or library is loaded. A `symbol` lets a linker be told to keep it.
pub fn at_load(call: TokenStream, symbol: Option<&str>) -> TokenStream {
    let symbol = symbol.into_iter();
    quote! {
        const _: () = {
            extern "C" fn run() {
                #call;
            }
            #[used]
            #(#[unsafe(export_name = #symbol)])*
            #[cfg_attr(target_vendor = "apple", unsafe(link_section = "__DATA,__mod_init_func"))]
            #[cfg_attr(windows, unsafe(link_section = ".CRT$XCU"))]
            #[cfg_attr(not(any(target_vendor = "apple", windows)), unsafe(link_section = ".init_array"))]
            static CONSTRUCTOR: extern "C" fn() = run;
        };
    }
}

/// The path by which generated code reaches `acc`.
pub fn root() -> TokenStream {
    let name = Ident::new(&crate_name(), Span::mixed_site());
    quote!(::#name)
}

/// What the user's crate calls `acc`, which a manifest can rename.
pub fn crate_name() -> String {
    use proc_macro_crate::FoundCrate;
    match proc_macro_crate::crate_name("acc") {
        Ok(FoundCrate::Name(name)) => name,
        Ok(FoundCrate::Itself) | Err(_) => "acc".into(),
    }
}
