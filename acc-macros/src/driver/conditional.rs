//! Directives under `cfg_attr`, which rustc leaves in the input of an attribute macro.
//!
//! A macro cannot evaluate the condition. So the item is given back twice, for when it holds and when it does not.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::parse::{ParseStream, Parser};
use syn::punctuated::Punctuated;
use syn::{Attribute, Meta, Token};

use crate::syntax::Kind;

/// Both versions of `item` for its first such condition, each under the attribute `again`.
pub fn split(item: &TokenStream, again: &TokenStream) -> Option<TokenStream> {
    let mut choice = Choice { root: crate::tokens::crate_name(), condition: None, holds: true };
    let with = choice.resolve(item.clone());
    let condition = choice.condition.clone()?;
    let without = Choice { holds: false, ..choice }.resolve(item.clone());
    Some(quote!(#[cfg(#condition)] #again #with #[cfg(not(#condition))] #again #without))
}

struct Choice {
    root: String,
    condition: Option<TokenStream>,
    holds: bool,
}

impl Choice {
    fn resolve(&mut self, tokens: TokenStream) -> TokenStream {
        let mut resolved: Vec<TokenTree> = Vec::new();
        for token in tokens {
            let TokenTree::Group(group) = &token else {
                resolved.push(token);
                continue;
            };
            let follows_hash = matches!(resolved.last(), Some(TokenTree::Punct(hash)) if hash.as_char() == '#');
            if follows_hash && let Some(attributes) = self.attributes(group) {
                resolved.pop();
                resolved.extend(attributes);
            } else {
                let mut inner = Group::new(group.delimiter(), self.resolve(group.stream()));
                inner.set_span(group.span());
                resolved.push(inner.into());
            }
        }
        resolved.into_iter().collect()
    }

    /// What `[cfg_attr(condition, ..)]` stands for, if it holds a directive and has the chosen condition.
    fn attributes(&mut self, brackets: &Group) -> Option<TokenStream> {
        let meta =
            (brackets.delimiter() == Delimiter::Bracket).then(|| syn::parse2::<Meta>(brackets.stream()))?.ok()?;
        let list = meta.require_list().ok().filter(|list| list.path.is_ident("cfg_attr"))?;
        let (condition, metas) = arguments.parse2(list.tokens.clone()).ok()?;
        metas.iter().find(|meta| Kind::of_path(meta.path(), &self.root).is_some())?;
        if self.condition.get_or_insert_with(|| condition.clone()).to_string() != condition.to_string() {
            return None;
        }
        let attribute = |meta: &Meta| -> Attribute { syn::parse_quote_spanned!(brackets.span()=> #[#meta]) };
        Some(metas.iter().filter(|_| self.holds).flat_map(|meta| attribute(meta).into_token_stream()).collect())
    }
}

fn arguments(input: ParseStream) -> syn::Result<(TokenStream, Punctuated<Meta, Token![,]>)> {
    let mut condition = TokenStream::new();
    while input.parse::<Option<Token![,]>>()?.is_none() {
        condition.extend([input.parse::<TokenTree>()?]);
    }
    Ok((condition, Punctuated::parse_terminated(input)?))
}
