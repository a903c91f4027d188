//! Generates the code of a construct or routine: a few calls into `acc_kernels` and `acc_runtime::compute`.
//!
//! The user's code keeps its own spans and names, so rustc's errors and the places of panics stay its own. It only
//! ever stands in closures that are passed to safe functions.

mod atomic;
mod axes;
mod cache;
mod claims;
mod fields;
mod fragments;
mod header;
mod inner;
mod inspector;
mod integers;
mod launch;
mod loops;
mod refusals;
mod scatter;
mod sharing;
mod uses;
mod variables;
mod watch;

use std::collections::BTreeSet;

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident};

use crate::analyse::{Access, Facts, Plan};
use crate::ir::Context;
use crate::ir::body::{Body, LoopId, UseId, VariableId};
use crate::lower::Extracted;
use crate::resolve::scope;
use crate::tokens::code;

pub use fragments::{receiver, shape};
pub use launch::{construct, enclose, site};
pub use refusals::probes;

pub struct Emitter<'a> {
    body: &'a Body,
    plan: &'a Plan,
    extracted: &'a Extracted,
    context: &'a Context,
    /// The name of each variable's view: its own, if it has one.
    names: Vec<String>,
    twins: Twins,
    survey: watch::Survey,
    /// The uses that go through an element which is borrowed already, each with the name of that borrow.
    held: Vec<(UseId, Ident)>,
}

/// The hygienic copies of the terms of integer expressions.
#[derive(Default)]
struct Twins {
    counters: BTreeSet<LoopId>,
    variables: BTreeSet<VariableId>,
    constants: Vec<syn::ExprPath>,
    /// The variables that the launch measures, and whether it is their length.
    terms: BTreeSet<(VariableId, bool)>,
}

/// A name that user code cannot reach.
pub fn hidden(name: &str, number: usize) -> Ident {
    format_ident!("__{name}_{number}", span = Span::mixed_site())
}

/// A list as the nested pairs that the library takes: `(a, (b, ()))`.
pub fn pairs(items: impl DoubleEndedIterator<Item = impl ToTokens>) -> TokenStream {
    items.rfold(code!(()), |rest, item| code!((#item, #rest)))
}

/// Silences the lints that a generated binding with the user's name could raise.
fn quiet() -> TokenStream {
    code!(#[allow(unused_mut, unused_variables, unused_assignments, non_snake_case)])
}

/// For a body's closure. A schedule calls it in several places, and only an optimiser drops the copies that never run.
fn inline() -> TokenStream {
    if crate::side::is_kernel_pass() {
        // The pass inlines it, once it has dropped those calls.
        return code!(#[inline(never)]);
    }
    code!(#[cfg_attr(not(debug_assertions), inline(always))])
}

/// Brings the library into scope, as `__acc`, `__compute` and unnamed traits.
pub fn imports() -> TokenStream {
    let (root, watch) = (crate::tokens::root(), crate::report::watch());
    code!(#watch #[allow(unused_imports)] use #root::__private::{self as __acc, prelude::*, runtime::compute as __compute};)
}

impl ToTokens for Access {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let name = Ident::new(&format!("{self:?}"), Span::mixed_site());
        tokens.extend(code!(__acc::kernels::view::#name));
    }
}

impl<'a> Emitter<'a> {
    pub fn new(
        body: &'a Body,
        plan: &'a Plan,
        extracted: &'a Extracted,
        context: &'a Context,
        source: &TokenStream,
    ) -> Self {
        let mut taken: Vec<String> =
            scope::identifiers(source).iter().map(|name| name.to_string().replace("r#", "")).collect();
        let mut names = Vec::new();
        for variable in &body.variables {
            let mut name = variable.root().to_string();
            if !variable.steps.is_empty() || name == "self" {
                name = variable.text.replace("r#", "").replace('.', "_").replace(['*', '(', ')', ' '], "");
                while taken.contains(&name) {
                    name.push('_');
                }
                taken.push(name.clone());
            }
            names.push(name);
        }
        Self {
            body,
            plan,
            extracted,
            context,
            names,
            twins: Twins::default(),
            survey: Default::default(),
            held: Vec::new(),
        }
    }

    fn facts(&self) -> Facts<'a> {
        Facts { body: self.body, written: &self.plan.written }
    }

    /// The name of a variable's view, to be declared.
    fn view(&self, id: VariableId) -> Ident {
        self.view_at(id, self.body.variables[id].root().span())
    }

    /// The name of a variable's view, with the hygiene of its declaration and the place of a use.
    fn view_at(&self, id: VariableId, at: Span) -> Ident {
        let span = at.resolved_at(self.body.variables[id].root().span());
        match self.names[id].strip_prefix("r#") {
            Some(raw) => Ident::new_raw(raw, span),
            None => Ident::new(&self.names[id], span),
        }
    }

    /// The body of a routine.
    pub fn routine(mut self, block: &mut syn::Block) -> TokenStream {
        self.survey = watch::Survey::of(block, &self);
        syn::visit_mut::VisitMut::visit_block_mut(&mut self, block);
        let (constants, watch) = (self.twin_constants(), self.watch_routine());
        let notes = self.notes();
        let statements = &block.stmts;
        code!(#notes #constants #watch #(#statements)*)
    }
}

/// The spans of the first and the last token that the user wrote for `value`.
fn ends(value: &syn::Expr) -> [Span; 2] {
    let tokens: Vec<_> = crate::resolve::place::unmarked(value).into_token_stream().into_iter().collect();
    [tokens.first(), tokens.last()].map(|token| token.map_or_else(Span::call_site, |it| it.span()))
}

/// A hidden value as an expression whose errors rustc shows at the user's `value`.
fn standing_for(hidden: &TokenStream, value: &syn::Expr) -> TokenStream {
    let [first, last] = ends(value);
    let (tuple, field) = (quote::quote_spanned!(first=> (#hidden,)), quote::quote_spanned!(last=> .0));
    quote::quote!(#tuple #field)
}
