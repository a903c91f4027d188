//! What a construct knows of the code around it.

use std::rc::Rc;

use proc_macro2::TokenStream;
use quote::ToTokens;
use syn::{Attribute, Expr};

use crate::resolve::scope::Scope;
use crate::resolve::sym::LoopId;
use crate::syntax::{DefaultData, Directive, Errors, Kind, name_span};

/// Starts the name of a variable that holds the shape of an array, which `default(none)` passes over.
pub const SHAPE_PREFIX: &str = "__shape_of_";

/// What surrounds a construct.
#[derive(Clone, Default)]
pub struct Context {
    /// What the user's crate calls `acc`.
    pub crate_name: String,
    pub function: String,
    pub scope: Scope,
    /// The `data` and `declare` directives in force, each with the number of variables declared before it.
    pub visible: Vec<(Directive, usize)>,
    /// The bindings of a routine's `Shared` parameters.
    pub shared_parameters: Vec<usize>,
    /// The construct is one of the kernels that a `kernels` construct was split into.
    pub is_part: bool,
    /// The variables whose reduction runs only if their types allow it.
    pub doubtful: Vec<proc_macro2::Ident>,
    /// The loops that reduce a whole array in place of the element that they name.
    pub whole_arrays: Vec<LoopId>,
    /// The `&self` methods of the enclosing inherent `impl`, each with what it reads.
    pub methods: Rc<Vec<(proc_macro2::Ident, Vec<Reach>)>>,
}

/// What a method reads of `self`, lengths aside.
pub enum Reach {
    Whole,
    Field(syn::Member),
    Method(proc_macro2::Ident),
}

impl Context {
    /// Removes the directives from a list of attributes, and parses them.
    pub fn take_directives(
        &self,
        attributes: &mut Vec<Attribute>,
        on_loop: bool,
        errors: &mut Errors,
    ) -> Vec<Directive> {
        let mut directives = Vec::new();
        attributes.retain(|attribute| {
            let Some(kind) = Kind::of_path(attribute.path(), &self.crate_name) else {
                return Kind::unknown_attribute(attribute.path(), &self.crate_name)
                    .map(|error| errors.push(error))
                    .is_none();
            };
            let arguments = match &attribute.meta {
                syn::Meta::List(list) => list.tokens.clone(),
                syn::Meta::Path(_) => TokenStream::new(),
                syn::Meta::NameValue(pair) => pair.eq_token.to_token_stream(),
            };
            directives.push(Directive::parse(kind, on_loop, name_span(attribute.path()), arguments, errors));
            false
        });
        directives
    }

    /// Whether a clause that bears on the construct was refused. Its absence would cause errors that are none.
    pub fn is_broken(&self, directive: &Directive) -> bool {
        directive.is_broken || self.visible.iter().any(|(outer, _)| outer.is_broken)
    }

    /// The `default` clause of a construct, or else of the innermost `data` construct that has one (2.6.2).
    pub fn default_data(&self, directive: &Directive) -> Option<DefaultData> {
        directive.default_data().or_else(|| self.visible.iter().rev().find_map(|(outer, _)| outer.default_data()))
    }

    /// The serial program, which stands in for a construct with errors so that rustc still checks its body.
    pub fn stripped(&self, expr: &Expr) -> Expr {
        let mut expr = expr.clone();
        syn::visit_mut::VisitMut::visit_expr_mut(&mut Strip(self), &mut expr);
        expr
    }
}

/// Takes the directives out of some code.
pub struct Strip<'a>(pub &'a Context);

impl syn::visit_mut::VisitMut for Strip<'_> {
    fn visit_attributes_mut(&mut self, attributes: &mut Vec<Attribute>) {
        self.0.take_directives(attributes, false, &mut Errors::default());
    }

    fn visit_stmt_mut(&mut self, statement: &mut syn::Stmt) {
        match statement {
            syn::Stmt::Macro(call)
                if Kind::of_path(&call.mac.path, &self.0.crate_name).is_some()
                    || Kind::unknown_macro(&call.mac.path, &self.0.crate_name).is_some() =>
            {
                *statement = syn::Stmt::Expr(Expr::Verbatim(TokenStream::new()), None);
            }
            _ => syn::visit_mut::visit_stmt_mut(self, statement),
        }
    }

    fn visit_item_mut(&mut self, _: &mut syn::Item) {}
}
