//! The iterator of a loop with a directive, taken apart so that it can be rebuilt as an `acc_kernels::space`.

use proc_macro2::{Ident, TokenStream};
use syn::spanned::Spanned;
use syn::{Expr, Pat, parse_quote_spanned};

use crate::resolve::declared::Form;
use crate::resolve::place;
use crate::resolve::scope::{Origin, Scope};
use crate::syntax::{peel, text};
use crate::tokens::{code, near};

#[derive(Clone)]
pub enum Source {
    /// A range, with the calls of `rev` and `step_by` that follow it directly.
    Range {
        range: syn::ExprRange,
        calls: Vec<Call>,
    },
    /// `array.iter()` or `array.iter_mut()`, however it was spelt.
    Array {
        array: Expr,
        mutable: bool,
    },
    /// Anything else, left to the trait `Countable`.
    Other(Expr),
    Adapter(Box<Source>, Call),
    Zip(Box<Source>, Box<Source>),
    Enumerate(Box<Source>),
}

#[derive(Clone)]
pub struct Call {
    pub method: Ident,
    pub argument: Option<Expr>,
}

/// Iterators whose length is not known before they run, or that have no space.
const UNCOUNTABLE: [&str; 16] = [
    "filter",
    "filter_map",
    "flat_map",
    "flatten",
    "take_while",
    "skip_while",
    "map_while",
    "scan",
    "chain",
    "cycle",
    "map",
    "peekable",
    "inspect",
    "fuse",
    "chars",
    "lines",
];

impl Source {
    pub fn parse(expr: &Expr) -> syn::Result<Source> {
        let call = match peel(expr) {
            Expr::Range(range) => return Ok(Source::Range { range: range.clone(), calls: Vec::new() }),
            Expr::Reference(array) => {
                return Ok(Source::Array { array: (*array.expr).clone(), mutable: array.mutability.is_some() });
            }
            Expr::Call(call) if is_zip(call) => {
                let (left, right) = (Source::parse(&call.args[0])?, Source::parse(&call.args[1])?);
                return Ok(Source::Zip(Box::new(left), Box::new(right)));
            }
            Expr::MethodCall(call) if call.args.len() <= 1 => call,
            other => return Ok(Source::Other(other.clone())),
        };
        let name = call.method.to_string();
        let named =
            |name: &str| Call { method: Ident::new(name, call.method.span()), argument: call.args.first().cloned() };
        let array = || Source::Array { array: (*call.receiver).clone(), mutable: name.ends_with("_mut") };
        let inner = || Source::parse(&call.receiver).map(Box::new);
        Ok(match (name.as_str(), call.args.first()) {
            ("iter" | "iter_mut", None) => array(),
            ("chunks" | "chunks_mut" | "chunks_exact" | "chunks_exact_mut" | "windows", Some(_)) => {
                Source::Adapter(Box::new(array()), named(name.trim_end_matches("_mut")))
            }
            ("into_iter", None) => *inner()?,
            ("enumerate", None) => Source::Enumerate(inner()?),
            ("zip", Some(other)) => Source::Zip(inner()?, Box::new(Source::parse(other)?)),
            ("copied" | "cloned", None) => Source::Adapter(inner()?, named("copied")),
            ("skip" | "take", Some(_)) => Source::Adapter(inner()?, named(&name)),
            ("rev", None) | ("step_by", Some(_)) => match *inner()? {
                Source::Range { range, mut calls } => {
                    calls.push(named(&name));
                    Source::Range { range, calls }
                }
                other => Source::Adapter(Box::new(other), named(&name)),
            },
            _ if name.starts_with("par_") || name == "into_par_iter" => {
                let help = match name.strip_prefix("par_").filter(|plain| *plain != "bridge") {
                    Some(plain) => format!("write `{plain}`"),
                    None => format!("remove `.{name}()`"),
                };
                let message = format!("`{name}` is rayon's; here the directive makes the loop parallel\nhelp: {help}");
                return Err(syn::Error::new(call.method.span(), message));
            }
            _ if UNCOUNTABLE.contains(&name.as_str()) => {
                let message = format!(
                    "a parallel loop must be countable, and `{name}` hides where each iteration starts (2.9)\n\
                     help: loop over the range or array itself, and do the work of `{name}` in the body"
                );
                return Err(syn::Error::new(call.method.span(), message));
            }
            _ => Source::Other(peel(expr).clone()),
        })
    }

    /// The header as an iterator again. `part` rewrites each expression, and is told whether that is an array.
    pub fn iterator(&self, part: &mut impl FnMut(&Expr, bool) -> Expr) -> TokenStream {
        let (first, calls) = match self {
            Source::Range { range, calls } => {
                let range = part(&Expr::Range(range.clone()), false);
                (code!((#range)), &calls[..])
            }
            Source::Array { array, mutable } => {
                let array = part(array, true);
                return if *mutable { code!(#array.iter_mut()) } else { code!(#array.iter()) };
            }
            Source::Other(other) => {
                let other = part(other, false);
                return code!(::core::iter::IntoIterator::into_iter(#other));
            }
            Source::Adapter(inner, Call { method, argument })
                if let Source::Array { array, mutable } = &**inner
                    && ["windows", "chunks", "chunks_exact"].iter().any(|name| method == name) =>
            {
                let method = if *mutable { quote::format_ident!("{method}_mut") } else { method.clone() };
                let (argument, array) = (argument.as_ref().map(|it| part(it, false)), part(array, true));
                return code!(#array.#method(#argument));
            }
            Source::Adapter(inner, call) => (inner.iterator(part), std::slice::from_ref(call)),
            Source::Zip(left, right) => {
                let (left, right) = (left.iterator(part), right.iterator(part));
                return code!(#left.zip(#right));
            }
            Source::Enumerate(inner) => {
                let inner = inner.iterator(part);
                return code!(#inner.enumerate());
            }
        };
        let arguments: Vec<_> = calls.iter().map(|call| call.argument.as_ref().map(|it| part(it, false))).collect();
        let methods = calls.iter().map(|call| &call.method);
        code!(#first #(.#methods(#arguments))*)
    }

    /// Whether it runs over arrays that it only reads, in a way that can be evaluated again.
    pub fn is_repeatable(&self) -> bool {
        let is_plain = |expr: &Expr| !text(expr).contains(['(', '!']);
        let is_fit = |part: &&Source| match part {
            Source::Array { array, mutable } => !mutable && place::root(array).is_some() && is_plain(array),
            Source::Adapter(_, call) => call.argument.iter().all(is_plain),
            other => !matches!(other, Source::Other(_)),
        };
        self.parts().iter().all(is_fit) && self.parts().iter().any(|part| matches!(part, Source::Array { .. }))
    }

    /// Whether the loop has no end, as over `0..`.
    pub fn is_endless(&self) -> bool {
        match self {
            Source::Range { range, .. } => range.end.is_none(),
            Source::Adapter(inner, call) => call.method != "take" && inner.is_endless(),
            Source::Enumerate(inner) => inner.is_endless(),
            Source::Zip(left, right) => left.is_endless() && right.is_endless(),
            Source::Array { .. } | Source::Other(_) => false,
        }
    }

    /// Whether this is a range whose bounds and step say all about it, so that twins can stand for them.
    pub fn has_one_step_at_most(&self) -> bool {
        matches!(self, Source::Range { calls, .. } if calls.iter().filter(|call| call.argument.is_some()).count() <= 1)
    }

    /// This source and all its parts. The ranges and `enumerate`s among them are the origins of counters.
    pub fn parts(&self) -> Vec<&Source> {
        let mut parts = match self {
            Source::Adapter(inner, _) | Source::Enumerate(inner) => inner.parts(),
            Source::Zip(left, right) => [left.parts(), right.parts()].concat(),
            _ => Vec::new(),
        };
        parts.push(self);
        parts
    }

    /// Calls `visit` on each expression, with `Some(mutable)` if it is an array.
    pub fn expressions(&mut self, visit: &mut impl FnMut(&mut Expr, Option<bool>)) {
        match self {
            Source::Range { range, calls } => {
                let bounds = range.start.iter_mut().chain(&mut range.end).map(|bound| &mut **bound);
                bounds.chain(calls.iter_mut().filter_map(|call| call.argument.as_mut())).for_each(|e| visit(e, None));
            }
            Source::Array { array, mutable } => visit(array, Some(*mutable)),
            Source::Other(expr) => visit(expr, None),
            Source::Adapter(inner, call) => {
                inner.expressions(visit);
                call.argument.iter_mut().for_each(|argument| visit(argument, None));
            }
            Source::Zip(left, right) => {
                left.expressions(visit);
                right.expressions(visit);
            }
            Source::Enumerate(inner) => inner.expressions(visit),
        }
    }

    /// The first name in `pattern` that is a counter, its place in the item, and the part that yields it.
    pub fn counter<'a>(&'a self, pattern: &Pat) -> Option<(Ident, Vec<usize>, &'a Source)> {
        let pair = |index: usize| match pattern {
            Pat::Tuple(tuple) if tuple.elems.len() == 2 && !tuple.elems.iter().any(|p| matches!(p, Pat::Rest(_))) => {
                Some(&tuple.elems[index])
            }
            _ => None,
        };
        let within = |index: usize, source: &'a Source| {
            let (name, mut fields, origin) = source.counter(pair(index)?)?;
            fields.insert(0, index);
            Some((name, fields, origin))
        };
        match self {
            Source::Range { .. } => Some((fixed_name(pattern)?, Vec::new(), self)),
            Source::Adapter(inner, _) => inner.counter(pattern),
            Source::Zip(left, right) => within(0, left).or_else(|| within(1, right)),
            Source::Enumerate(inner) => {
                pair(0).and_then(fixed_name).map(|name| (name, vec![0], self)).or_else(|| within(1, inner))
            }
            Source::Array { .. } | Source::Other(_) => None,
        }
    }
}

fn is_zip(call: &syn::ExprCall) -> bool {
    let function = text(&call.func);
    call.args.len() == 2
        && ["iter::zip", "std::iter::zip", "core::iter::zip"].contains(&function.trim_start_matches(':'))
}

/// What a loop's directive says of the order of its iterations.
#[derive(Clone, Copy, PartialEq)]
pub enum Order {
    Kept,
    Auto,
    Free,
}

/// Spells out how a header goes over the variables that it names bare, where their declarations show that.
///
/// Proofs can follow the counter of `r.start..r.end`, and a device's copy of `x` can be borrowed but not moved.
pub fn spell(header: &mut Expr, scope: &Scope, order: Order) {
    let mut variable = peel(header).clone();
    let mut is_cloned = false;
    match header {
        Expr::Paren(syn::ExprParen { expr, .. }) => return spell(expr, scope, order),
        Expr::Call(call) if is_zip(call) => return call.args.iter_mut().for_each(|it| spell(it, scope, order)),
        Expr::MethodCall(call) if call.method == "clone" || call.method == "into_iter" => {
            (variable, is_cloned) = ((*call.receiver).clone(), call.method == "clone");
        }
        Expr::MethodCall(call)
            if ["zip", "enumerate", "rev", "step_by", "skip", "take"].iter().any(|it| call.method == it) =>
        {
            call.args.iter_mut().filter(|_| call.method == "zip").for_each(|it| spell(it, scope, order));
            spell(&mut call.receiver, scope, order);
            if let Expr::Range(range) = &*call.receiver {
                call.receiver = parse_quote_spanned!(near(range.span())=> (#range));
            }
            return;
        }
        _ => {}
    }
    let binding = place::bare_name(&variable).and_then(|name| scope.find(name));
    let Some(binding) = binding.filter(|it| order != Order::Kept || it.origin == Origin::Outside) else { return };
    let (declared, span) = (binding.declared, variable.span());
    *header = match (declared.form, declared.reference) {
        (Some(Form::Range), _) => parse_quote_spanned!(span=> #variable.start..#variable.end),
        // A clone, like an array in a loop in order, is a copy that does not see the body's writes.
        _ if is_cloned => return,
        (Some(Form::Array), None) if order == Order::Kept || !declared.is_fixed => return,
        // The elements may not be `Copy`, and the types can tell.
        (_, None) if order == Order::Free || declared.has_rows => return,
        (Some(Form::Array | Form::Vector), Some(true)) => parse_quote_spanned!(near(span)=> #variable.iter_mut()),
        (Some(Form::Array | Form::Vector), Some(false)) => parse_quote_spanned!(near(span)=> #variable.iter()),
        (Some(Form::Array | Form::Vector), None) => parse_quote_spanned!(near(span)=> #variable.iter().copied()),
        _ => return,
    };
}

/// The name of a pattern that is one immutable variable.
pub fn fixed_name(pattern: &Pat) -> Option<Ident> {
    match pattern {
        Pat::Ident(syn::PatIdent { by_ref: None, mutability: None, subpat: None, ident, .. }) => Some(ident.clone()),
        _ => None,
    }
}
