//! Gives the methods of an `impl`, or one method under an attribute of its own, their recorders.

use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};
use syn::{ImplItem, ItemImpl};

use crate::expand::recorder::{Recorder, recorder};

/// Adds recorders to an `impl`, which they see before `expand` changes it.
pub fn record(item: &mut ItemImpl, expand: impl FnOnce(&mut ItemImpl)) {
    // A method that keeps an attribute of ours gets its recorder when that is expanded.
    let is_later = |method: &syn::ImplItemFn| {
        let mut paths = method.attrs.iter().map(|attribute| attribute.path());
        paths.any(|path| path.is_ident("routine") || path.segments.last().is_some_and(|last| last.ident == "offload"))
    };
    let of = |member: &ImplItem| match member {
        ImplItem::Fn(method) if !is_later(method) => recorder(item, method),
        _ => None,
    };
    let recorders: Vec<_> = item.items.iter().map(of).collect();
    let name = |member: &ImplItem| if let ImplItem::Fn(it) = member { Some(it.sig.ident.clone()) } else { None };
    let names: Vec<_> = item.items.iter().filter_map(name).collect();
    let has_construct = |member: &ImplItem| mentions(member, &["parallel", "serial", "kernels"]);
    let constructs: Vec<_> = item.items.iter().map(has_construct).collect();
    expand(item);
    for (at, recorder) in recorders.into_iter().enumerate() {
        // Another crate's kernels see only what is inlinable. This crate's pass must still find the kernels it leads to.
        if let ImplItem::Fn(method) = &mut item.items[at]
            && recorder.is_some()
            && !(constructs[at] || crate::side::is_kernel_pass())
            && !method.attrs.iter().any(|attribute| mentions(attribute, &["inline"]))
        {
            method.attrs.push(syn::parse_quote!(#[inline]));
        }
        match (recorder, &mut item.items[at]) {
            (Some(Recorder::Statement(statement)), ImplItem::Fn(method)) => method.block.stmts.insert(0, statement),
            (Some(Recorder::Sibling(sibling)), _) if !names.contains(&sibling.sig.ident) => {
                item.items.push(sibling.into())
            }
            _ => {}
        }
    }
}

fn mentions(code: &impl quote::ToTokens, words: &[&str]) -> bool {
    crate::resolve::scope::identifiers(code).iter().any(|name| words.iter().any(|word| name == word))
}

/// The recorder of a function that may be a method. Only the source file shows what kind of `impl` it is in.
pub fn record_alone(function: &TokenStream) -> Option<Recorder> {
    let method: syn::ImplItemFn = syn::parse2(function.clone()).ok()?;
    method.sig.receiver()?;
    let header = match method.vis {
        syn::Visibility::Inherited => enclosing_impl(method.sig.fn_token.span)?,
        _ => syn::parse_quote!(impl Inherent {}),
    };
    recorder(&header, &method)
}

fn enclosing_impl(keyword: Span) -> Option<ItemImpl> {
    let (source, at) = (std::fs::read_to_string(keyword.local_file()?).ok()?, keyword.start());
    let line: usize = source.split_inclusive('\n').take(at.line.checked_sub(1)?).map(str::len).sum();
    let (before, after) = source.split_at(line + source[line..].char_indices().nth(at.column)?.0);
    after.starts_with("fn").then_some(())?;
    header_around_mark(format!("{before} __acc_mark {after}").parse().ok()?)
}

fn header_around_mark(tokens: TokenStream) -> Option<ItemImpl> {
    let tokens: Vec<_> = tokens.into_iter().collect();
    let is = |token: &TokenTree, word| matches!(token, TokenTree::Ident(name) if name == word);
    let is_end = |token: &TokenTree| match token {
        TokenTree::Group(group) => group.delimiter() == Delimiter::Brace,
        other => other.to_string() == ";",
    };
    tokens.iter().enumerate().find_map(|(at, token)| {
        let TokenTree::Group(group) = token else { return None };
        if !group.stream().into_iter().any(|token| is(&token, "__acc_mark")) {
            return header_around_mark(group.stream());
        }
        let item = tokens[..at].rsplit(is_end).next()?;
        let header = &item[item.iter().position(|token| is(token, "impl"))?..];
        syn::parse2(quote::quote!(#(#header)* {})).ok()
    })
}
