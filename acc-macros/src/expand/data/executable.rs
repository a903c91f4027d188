//! `enter_data!`, `exit_data!`, `update!`, `wait!`, `init!`, `shutdown!` and `set!`.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};

use super::emit::{self, Subscripts, Taking, local, runtime};
use crate::syntax::{Clause, DeviceType, Directive, Errors, Kind, Name, Var};
use crate::tokens::near;

/// A block of type `()`. `function` is empty where the macro cannot see it.
pub fn expand_executable(directive: &Directive, function: &str, errors: &mut Errors) -> TokenStream {
    let site = local("site");
    let work = match directive.kind {
        Kind::EnterData | Kind::ExitData | Kind::Update | Kind::Wait => data(directive, &site),
        Kind::Init | Kind::Shutdown | Kind::Set => control(directive, &site),
        _ => {
            let help = "put `#[acc::offload]` on the enclosing function, and this among the statements of a block";
            let what = format!("`{}!` has no region here", directive.kind.name());
            errors.error(directive.span, format!("{what} ({})\nhelp: {help}", directive.kind.section()));
            return quote!({});
        }
    };
    let (place, condition) =
        (emit::site(directive.kind.name(), directive.span, None, function), emit::condition(directive));
    let enabled = local("enabled");
    let statements = quote! {
        let (#site, #enabled): (_, bool) = (#place, #condition);
        if #enabled { #work };
    };
    quote_spanned!(near(directive.span)=> { #statements })
}

fn data(directive: &Directive, site: &Ident) -> TokenStream {
    let (runtime, it) = (runtime(), local("directive"));
    let begin =
        emit::begin(directive, site, &it, |queue| quote!(#runtime::directive::Executable::begin(#site, #queue)));
    let (finalize, if_present) = (directive.has(Name::Finalize), directive.has(Name::IfPresent));
    let mut clauses: Vec<&Clause> = directive.clauses.iter().collect();
    // Pointers are detached before data leaves, and attached after it has come (2.7.2).
    clauses.sort_by_key(|clause| (clause.name != Name::Detach, clause.name == Name::Attach));
    let actions = clauses.iter().flat_map(|clause| clause.vars().iter().map(|var| act(&it, clause, var)));
    quote! {
        let mut #it = #begin;
        (#it.finalize, #it.if_present) = (#finalize, #if_present);
        #(#actions;)*
        #it.end();
    }
}

fn act(it: &Ident, clause: &Clause, var: &Var) -> TokenStream {
    let (name, place) = (var.to_string(), emit::place(var));
    let (method, taking) = match clause.name {
        Name::Host | Name::Device => {
            let sections = emit::evaluate((0..var.ranges.len().max(1)).map(|depth| var.ranges.get(depth)));
            let work = update(it, clause.name == Name::Host, var, &place, 0);
            return quote!({ #sections #work });
        }
        Name::Copyout => (quote!(copy_out), Taking::Mutable),
        Name::Delete => (quote!(delete), Taking::by(Name::Delete, var)),
        Name::Detach => (quote!(detach), Taking::Attached),
        name => (quote!(enter), Taking::by(name, var)),
    };
    let (subscripts, section, action) = (Subscripts::of(var), emit::section_at(0), local("action"));
    let (leading, sections) = (&subscripts.leading, subscripts.evaluate());
    let indices: Vec<_> = (0..leading.len()).map(|depth| local(&format!("index{depth}"))).collect();
    let place = quote!(#place #([#indices])*);
    let enters = matches!(clause.name, Name::Copyin | Name::Create | Name::Attach);
    let chosen = enters.then(|| emit::clause_on(clause, var, &place, subscripts.inner.len())).into_iter();
    let zero = enters.then(|| emit::zero(clause)).into_iter();
    let call = |elements: &Ident| quote!(#it.#method(#name, #(#action, #zero,)* #elements, #section));
    let call = emit::with_elements(&place, var.span(), taking, call);
    quote!({ #(let #indices = #leading;)* #sections #(let #action = #chosen;)* #call })
}

/// An update moves just what it names, so it goes through outer subscripts row by row.
fn update(it: &Ident, to_host: bool, var: &Var, place: &TokenStream, depth: usize) -> TokenStream {
    let (name, section) = (var.to_string(), emit::section_at(depth));
    if depth + 1 < var.ranges.len() {
        let row = local(&format!("row{depth}"));
        let rows = emit::with_elements(
            place,
            var.span(),
            Taking::Shared,
            |elements| quote!(#it.rows(#name, #elements.len(), #section)),
        );
        let inner = update(it, to_host, var, &quote!(#place[#row]), depth + 1);
        quote!(for #row in (#rows) { #inner })
    } else {
        let (method, taking) =
            if to_host { (quote!(update_self), Taking::Mutable) } else { (quote!(update_device), Taking::Shared) };
        emit::with_elements(place, var.span(), taking, |elements| quote!(#it.#method(#name, #elements, #section)))
    }
}

fn control(directive: &Directive, site: &Ident) -> TokenStream {
    let (runtime, number) = (runtime(), local("number"));
    let control = quote!(#runtime::directive::Control);
    let action = Ident::new(directive.kind.name(), Span::mixed_site());
    let named = directive
        .device_types()
        .iter()
        .filter(|&&device| device != DeviceType::Any)
        .map(|&device| emit::device_type(device));
    let mut kinds: Vec<_> = named.map(|device| quote!(::core::option::Option::Some(#device))).collect();
    if kinds.is_empty() && (directive.kind != Kind::Set || directive.has(Name::DeviceNum)) {
        kinds.push(quote!(::core::option::Option::None));
    }
    let device_number = emit::device_number(directive.expr(Name::DeviceNum));
    let default_queue = directive.expr(Name::DefaultAsync).map(emit::queue).into_iter();
    quote! {
        let #number: ::core::option::Option<i128> = #device_number;
        #(#control::new(#site, #kinds, #number).run(#control::#action);)*
        #(#control::set_default_async(#site, #default_queue);)*
    }
}
