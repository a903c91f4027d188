//! The `data` and `host_data` constructs.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::Expr;
use syn::spanned::Spanned;

use super::emit::{self, Subscripts, Taking, local, runtime};
use super::fields::{borrowed_fields, vouch_for_fields};
use super::guard::Guarded;
use super::path::Path;
use crate::syntax::{Clause, Directive, Kind, Name, Var};
use crate::tokens::near;

/// A block with the value of `body`, in which the directives are expanded already.
pub fn expand_construct(directive: &Directive, body: Expr, function: &str) -> TokenStream {
    // Inner constructs come as bare tokens, and guards have to see the variables in them.
    let mut body = syn::parse2(body.to_token_stream()).unwrap_or(body);
    emit::adopt_braces(&mut body);
    let end = body.to_token_stream().into_iter().last().map(|token| token.span());
    let (site, place) = (local("site"), emit::site(directive.kind.name(), directive.span, end, function));
    let (enabled, condition) = (local("enabled"), emit::condition(directive));
    let region = match directive.kind {
        Kind::HostData => host_data(directive, &site, &enabled, &body),
        _ => data(directive, &site, &enabled, body),
    };
    quote!({
        let (#site, #enabled): (_, bool) = (#place, #condition);
        #region
    })
}

fn host_data(directive: &Directive, site: &Ident, enabled: &Ident, body: &Expr) -> TokenStream {
    let (runtime, if_present) = (runtime(), directive.has(Name::IfPresent));
    let pointers = directive.vars(Name::UseDevice).map(|var| {
        let (name, variable) = (var.to_string(), var.root());
        let call =
            |elements: &Ident| quote!(#runtime::directive::use_device(#site, #name, #elements, #enabled, #if_present));
        let pointer = emit::with_elements(&emit::place(var), var.span(), Taking::Shared, call);
        quote!(let #variable = #pointer;)
    });
    quote!(#(#pointers)* #body)
}

/// One variable of a clause.
struct Item<'a> {
    number: usize,
    clause: &'a Clause,
    var: &'a Var,
    /// With its leading subscripts, which are evaluated once.
    place: TokenStream,
    path: Option<Path>,
}

impl<'a> Item<'a> {
    fn new(number: usize, clause: &'a Clause, var: &'a Var) -> Self {
        let (place, indices) = (emit::place(var), Self::indices(number, var));
        Self { number, clause, var, place: quote!(#place #([#indices])*), path: Path::start_of(&var.path) }
    }

    fn indices(number: usize, var: &Var) -> Vec<Ident> {
        (0..Subscripts::of(var).leading.len()).map(|depth| local(&format!("index{number}_{depth}"))).collect()
    }

    fn copies_out(&self) -> bool {
        matches!(self.clause.name, Name::Copy | Name::Copyout)
    }

    fn enter(&self, region: &Ident) -> TokenStream {
        let (subscripts, section, action) = (Subscripts::of(self.var), emit::section_at(0), local("action"));
        let (indices, leading, sections) =
            (Self::indices(self.number, self.var), &subscripts.leading, subscripts.evaluate());
        let (name, zero) = (self.var.to_string(), emit::zero(self.clause));
        let clause = emit::clause_on(self.clause, self.var, &self.place, subscripts.inner.len());
        let call = |elements: &Ident| quote!(#region.enter(#name, #action, #zero, #elements, #section));
        let call = emit::with_elements(&self.place, self.var.span(), Taking::by(self.clause.name, self.var), call);
        quote!(#(let #indices: usize = #leading;)* #sections let #action = #clause; #call;)
    }

    fn exit(&self, region: &Ident) -> TokenStream {
        let number = self.number;
        let (method, taking) =
            if self.copies_out() { (quote!(exit_mut), Taking::Mutable) } else { (quote!(exit), Taking::Shared) };
        let call = |elements: &Ident| quote!(#region.#method(#number, #elements));
        let call = emit::with_elements(&self.place, self.var.span(), taking, call);
        quote!(#call;)
    }
}

fn data(directive: &Directive, site: &Ident, enabled: &Ident, mut body: Expr) -> TokenStream {
    let (runtime, region) = (runtime(), local("region"));
    let start = |queue| quote!(#runtime::directive::DataRegion::begin(#site, #enabled, #queue));
    let begin = emit::begin(directive, site, &region, start);

    // Where clauses name the same data, the first to enter decides what is copied in.
    let mut vars: Vec<_> = directive.data().collect();
    vars.sort_by_key(|(clause, _)| (!matches!(clause.name, Name::Copy | Name::Copyin), clause.name == Name::Attach));
    let mut items: Vec<Item> = (0..).zip(vars).map(|(number, (clause, var))| Item::new(number, clause, var)).collect();
    let entries: TokenStream = items.iter().map(|item| item.enter(&region)).collect();
    items.sort_by_key(Item::copies_out);
    let fields = vouch_for_fields(directive, &region, &borrowed_fields(&mut body));

    let named: Vec<Path> = items.iter().filter_map(|item| item.path.clone()).collect();
    let copied_out: Vec<Path> =
        items.iter().filter(|item| item.copies_out()).filter_map(|item| item.path.clone()).collect();
    let mut guards = TokenStream::new();
    for guard in Guarded::plan(&copied_out, &named, &mut body) {
        let covered = items.extract_if(.., |item| item.path.as_ref().is_some_and(|path| path.starts_with(&guard.path)));
        guards.extend(guard.install(covered.map(|item| item.exit(&region)).collect(), &mut body));
    }
    // A static needs no borrow to be reached from a destructor.
    let statics: Vec<_> = items.extract_if(.., |item| item.path.is_none()).map(|item| item.exit(&region)).collect();
    let (nothing, guard) = (local("nothing"), local("kept"));
    let statics = (!statics.is_empty()).then(|| {
        quote!(let #nothing = &mut (); let #guard = #runtime::directive::Guard::new(#nothing, |_| { #(#statics)* });)
    });

    // The other clauses copy nothing, so dropping the region serves where it is left early. The variables of
    // `declare!` may have been moved by the end of their block.
    let exits: Vec<_> = items.iter().filter(|_| directive.kind == Kind::Data).map(|item| item.exit(&region)).collect();
    let value = Ident::new("__value", near(body.span()));
    let body = match exits.is_empty() {
        true => body.into_token_stream(),
        false => quote! {
            #[allow(clippy::diverging_sub_expression)]
            let #value = #body;
            #[allow(unreachable_code)]
            { #(#exits)* #value }
        },
    };
    quote! {
        let #region = #begin;
        #entries
        #fields
        #region.entered();
        #statics
        #guards
        #body
    }
}
