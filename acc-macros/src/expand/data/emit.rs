//! The pieces that the expansions of data directives share.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::Expr;
use syn::spanned::Spanned;

use crate::syntax::{Clause, DeviceType, Directive, Modifier, Name, Subscript, Var};
use crate::tokens::near;
pub use crate::tokens::shown_at;

/// A name that the user's code cannot reach. Hygiene alone would let a constant of that name clash with it.
pub fn local(name: &str) -> Ident {
    quote::format_ident!("__data_{name}", span = Span::mixed_site())
}

/// Takes over the braces of a construct's block, which rustc would call needless once the attribute is gone.
pub fn adopt_braces(body: &mut Expr) {
    if let Expr::Block(block) = body {
        block.block.brace_token = syn::token::Brace(near(block.block.brace_token.span.join()));
    }
}

pub fn runtime() -> TokenStream {
    let root = crate::tokens::root();
    quote!(#root::__private::runtime)
}

/// A `&'static Site`.
pub fn site(construct: &str, span: Span, end: Option<Span>, function: &str) -> TokenStream {
    let root = crate::tokens::root();
    let (file, line) = (quote_spanned!(span=> ::core::file!()), quote_spanned!(span=> ::core::line!()));
    let lines = end.map_or(0, |end| end.end().line.saturating_sub(span.start().line)) as u32;
    quote!(&const {
        #root::__private::kernels::kernel::Site {
            construct: #construct, file: #file, line: #line, end_line: #line + #lines, function: #function,
        }
    })
}

/// How a directive takes the elements of a variable.
#[derive(Clone, Copy)]
pub enum Taking {
    Shared,
    Mutable,
    /// Shared, and the variable must point to them.
    Attached,
    /// Shared, and the variable must be an array.
    Sliced,
}

impl Taking {
    /// For a clause that only looks at the host's data.
    pub fn by(clause: Name, var: &Var) -> Self {
        match clause {
            Name::Attach | Name::Detach => Self::Attached,
            _ if var.ranges.is_empty() => Self::Shared,
            _ => Self::Sliced,
        }
    }

    /// The function of `acc_runtime::data` that takes a shape and the variable.
    pub fn function(self, span: Span) -> TokenStream {
        match self {
            Self::Shared => quote_spanned!(span=> Shape::elements),
            Self::Mutable => quote_spanned!(span=> ShapeMut::elements_mut),
            Self::Attached => quote_spanned!(span=> Attachable::taken),
            Self::Sliced => quote_spanned!(span=> Sliceable::taken),
        }
    }
}

/// Gives `call` the elements of a place, for as long as it runs.
pub fn with_elements(
    place: &TokenStream,
    span: Span,
    taking: Taking,
    call: impl FnOnce(&Ident) -> TokenStream,
) -> TokenStream {
    let (runtime, span) = (shown_at(runtime(), span), near(span));
    let (variable, elements, view) =
        (Ident::new("__variable", span), Ident::new("__elements", span), taking.function(span));
    let borrow = match taking {
        Taking::Mutable => quote_spanned!(span=> &mut *(#place).acc_reborrow()),
        _ => quote_spanned!(span=> &*(#place).acc_borrow()),
    };
    let call = shown_at(call(&elements), span);
    quote_spanned!(span=> {
        use #runtime::data::{ProbePointer as _, ProbeSequence as _, ProbeValue as _, Reborrow as _};
        match #borrow {
            #variable => {
                let #elements = #runtime::data::#view((&&&#runtime::data::Probe::of(&*#variable)).shape(), #variable);
                #call
            }
        }
    })
}

pub fn section(subscript: Option<&Subscript>) -> TokenStream {
    let runtime = runtime();
    match subscript {
        None => quote!(#runtime::directive::Section::WHOLE),
        Some(Subscript::Element(index)) => {
            let (root, index) = (crate::tokens::root(), quote_spanned!(near(index.span())=> &(#index)));
            quote!(#runtime::directive::Section::range(#root::__private::kernels::view::bounds(#index)))
        }
        Some(Subscript::Range(range)) => quote!(#runtime::directive::Section::range(#range)),
    }
}

/// The subscripts of a variable, as a data lifetime sees them.
pub struct Subscripts<'a> {
    /// Those that lead to an inner array: `i` in `rows[i][..m]`.
    pub leading: Vec<&'a Expr>,
    pub section: Option<&'a Subscript>,
    /// Those after a range. Whole rows become present, which is more than they ask for.
    pub inner: &'a [Subscript],
}

impl<'a> Subscripts<'a> {
    pub fn of(var: &'a Var) -> Self {
        let mut leading = Vec::new();
        let mut rest = &var.ranges[..];
        while let [Subscript::Element(index), _, ..] = rest {
            leading.push(index);
            rest = &rest[1..];
        }
        Self { leading, section: rest.first(), inner: rest.get(1..).unwrap_or_default() }
    }

    /// Statements that evaluate the section and the inner subscripts, once each.
    pub fn evaluate(&self) -> TokenStream {
        evaluate([self.section].into_iter().chain(self.inner.iter().map(Some)))
    }
}

/// The variable that holds the section of a subscript.
pub fn section_at(depth: usize) -> Ident {
    local(&format!("section{depth}"))
}

/// Declares [`section_at`] for each subscript.
pub fn evaluate<'a>(subscripts: impl Iterator<Item = Option<&'a Subscript>>) -> TokenStream {
    let declare = |(depth, subscript)| {
        let (name, section) = (section_at(depth), section(subscript));
        quote!(let #name = #section;)
    };
    subscripts.enumerate().map(declare).collect()
}

/// Whether the sections after the one at `depth`, up to `last`, name all of each row of `place` that that one names.
fn names_whole_rows(place: &TokenStream, span: Span, depth: usize, last: usize) -> TokenStream {
    let (section, row, rows, len) = (section_at(depth), local(&format!("row{depth}")), local("rows"), local("len"));
    let count = with_elements(place, span, Taking::Shared, |elements| quote!(#elements.len()));
    let inner = (depth < last).then(|| names_whole_rows(&quote!(#place[#row]), span, depth + 1, last));
    let tests = (depth > 0).then(|| quote!(#rows.len() == #len)).into_iter();
    let tests = tests.chain(inner.map(|inner| quote!({ #rows }.all(|#row| #inner))));
    quote!({
        let #len = #count;
        let #rows = #section.within(#len);
        #((#tests))&&*
    })
}

/// The `Clause` for `place`, whose section and `inner` further subscripts have been [evaluated](evaluate).
pub fn clause_on(clause: &Clause, var: &Var, place: &TokenStream, inner: usize) -> TokenStream {
    let runtime = runtime();
    let action = match clause.name {
        Name::Copy => quote!(Copy),
        Name::Copyin => quote!(CopyIn),
        Name::Copyout => quote!(CopyOut),
        Name::NoCreate => quote!(NoCreate),
        Name::Present => quote!(Present),
        Name::Deviceptr => quote!(DevicePtr),
        Name::Attach => quote!(Attach),
        _ => quote!(Create),
    };
    let action = quote!(#runtime::directive::Clause::#action);
    if inner == 0 || !matches!(clause.name, Name::Copyout | Name::Create) {
        return action;
    }
    let (name, zero) = (var.to_string(), clause.modifier() == Some(Modifier::Zero));
    let whole = names_whole_rows(place, var.span(), 0, inner);
    quote!(#runtime::directive::on_rows(#name, #action, #zero, #whole))
}

/// A path that can take a subscript or a method.
pub fn place(var: &Var) -> TokenStream {
    let path = &var.path;
    if matches!(path, Expr::Unary(_)) { quote_spanned!(near(var.span())=> (#path)) } else { path.to_token_stream() }
}

/// The argument of `enter` for the modifier `zero:`.
pub fn zero(clause: &Clause) -> TokenStream {
    let runtime = runtime();
    let zero = if clause.modifier() == Some(Modifier::Zero) { quote!(yes) } else { quote!(no) };
    quote!(#runtime::directive::Zero::#zero())
}

pub fn condition(directive: &Directive) -> TokenStream {
    directive.expr(Name::If).map_or_else(|| quote!(true), ToTokens::to_token_stream)
}

pub fn queue(number: &Expr) -> TokenStream {
    let runtime = runtime();
    quote!(#runtime::directive::Queue::new(#number))
}

pub fn device_number(number: Option<&Expr>) -> TokenStream {
    let runtime = runtime();
    match number {
        Some(number) => quote!(::core::option::Option::Some(#runtime::directive::Integer::widen(#number))),
        None => quote!(::core::option::Option::None),
    }
}

pub fn device_type(device: DeviceType) -> TokenStream {
    let runtime = runtime();
    let variant = match device {
        DeviceType::Nvidia => quote!(Nvidia),
        DeviceType::Host => quote!(Host),
        DeviceType::Discrete => quote!(Discrete),
        DeviceType::Default => quote!(Default),
        DeviceType::Any => quote!(Current),
        DeviceType::Radeon => quote!(None),
    };
    quote!(#runtime::device::DeviceType::#variant)
}

/// Starts a directive as `name` with its `async` and `wait` clauses, which may depend on the device (2.4).
pub fn begin(
    directive: &Directive,
    site: &Ident,
    name: &Ident,
    start: impl Fn(TokenStream) -> TokenStream,
) -> TokenStream {
    let runtime = runtime();
    let on = |device| {
        let directive = directive.for_device(device);
        let start = start(match directive.find(Name::Async).map(Clause::expr) {
            None => quote!(::core::option::Option::None),
            Some(number) => {
                let queue = number.map_or_else(|| quote!(#runtime::directive::Queue::DEFAULT), queue);
                quote!(::core::option::Option::Some(#queue))
            }
        });
        let waits = directive.waits().map(|wait| {
            let (device, queues) = (device_number(wait.devnum.as_ref()), wait.queues.iter().map(queue));
            quote!(#name.wait(#device, &[#(#queues),*]);)
        });
        quote!({ let #name = #start; #(#waits)* #name })
    };
    if !directive.has_device_specific_clauses() {
        return on(DeviceType::Any);
    }
    let accelerators = [DeviceType::Nvidia, DeviceType::Discrete];
    let (types, arms, host) = (accelerators.map(device_type), accelerators.map(on), on(DeviceType::Host));
    quote!(match #runtime::directive::device_type(#site) { #(#types => #arms)* _ => #host })
}
