//! Which declaration a name refers to.
//!
//! Name resolution is rustc's, so this can only guess.

use std::rc::Rc;

use proc_macro2::{Ident, TokenStream};
use quote::ToTokens;
use syn::visit::Visit;
use syn::{Expr, FnArg, Pat, Type};

use crate::resolve::declared::Declared;
use crate::resolve::sym::Sym;
use crate::syntax::peel;
use crate::tokens::hygiene;

#[derive(Clone, Debug)]
pub struct Binding {
    pub id: usize,
    pub ident: Ident,
    /// It is declared `mut`, or looks like a `&mut`, so a method could change what it holds.
    pub writable: bool,
    /// It looks like a `&mut`, so passing it on lends what it points to.
    pub lends: bool,
    pub declared: Declared,
    /// It is a closure that holds a reference to this variable.
    pub borrows: Option<Ident>,
    /// Its text, if that would do what the closure does.
    pub closure: Option<Rc<Closure>>,
    pub origin: Origin,
    /// What it is equal to, if it is an integer expression that never changes.
    pub value: Option<Sym>,
}

#[derive(Debug)]
pub struct Closure {
    pub text: syn::ExprClosure,
    /// The names that it takes from outside, each with the number of its binding.
    pub names: Vec<(Ident, Option<usize>)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Origin {
    /// Declared before the construct.
    Outside,
    /// Declared in the body, inside this many of its loops.
    Inside(usize),
    /// A function, constant or static declared in a block.
    Item,
}

impl Origin {
    /// The term that stands for a variable of the body.
    pub fn local(self, id: usize, ident: &Ident) -> Sym {
        Sym::Local { id, ident: ident.clone(), depth: if let Origin::Inside(depth) = self { depth } else { 0 } }
    }
}

#[derive(Clone, Default)]
pub struct Scope {
    bindings: Vec<Binding>,
    /// The variables of an open scope that have been seen so far.
    presumed: Vec<Binding>,
    declared: usize,
    /// The function's own macros that name one of its vectors or assign to one of its variables, with that name.
    macros: Vec<(Ident, Ident)>,
    /// The enclosing function is out of sight, so any name that looks like a variable may be one.
    pub open: bool,
}

/// Constants, statics and variants start with a capital by convention.
pub fn looks_like_variable(ident: &Ident) -> bool {
    !ident.to_string().starts_with(char::is_uppercase)
}

impl Scope {
    pub fn unknown() -> Self {
        Self { open: true, ..Self::default() }
    }

    pub fn mark(&self) -> usize {
        self.bindings.len()
    }

    /// How many variables have been declared so far. Each has a number up to this one.
    pub fn declared(&self) -> usize {
        self.declared
    }

    /// Takes for variables the unknown names that open the arguments of a macro, as in `declare_grid!(u, n)`.
    pub fn presume(&mut self, call: &syn::Macro) {
        self.presume_set(call);
        let parsed = call.parse_body_with(syn::punctuated::Punctuated::<Expr, syn::Token![,]>::parse_terminated);
        let standard = call.path.segments.last().is_some_and(|last| {
            ["assert", "print", "panic", "write"].iter().any(|name| last.ident.to_string().contains(name))
        });
        for argument in parsed.into_iter().flatten().take(usize::from(!standard)) {
            if let Expr::Path(path) = peel(&argument)
                && let Some(name) =
                    path.path.get_ident().filter(|name| looks_like_variable(name) && self.find(name).is_none())
            {
                self.declare(name, false, Origin::Outside, None);
            }
        }
    }

    pub fn define_macro(&mut self, name: &Ident, rules: TokenStream) {
        self.macros.retain(|(known, _)| known != name);
        let captured = super::macro_captures::variable(rules, |name| Some(self.find(name)?.declared));
        self.macros.extend(captured.map(|variable| (name.clone(), variable)));
    }

    /// The variable that a call of the macro would use without the construct seeing it.
    pub fn hidden_by(&self, path: &syn::Path) -> Option<&Ident> {
        self.macros.iter().find(|(name, _)| path.is_ident(name)).map(|(_, variable)| variable)
    }

    pub fn presume_writable(&mut self, ident: &Ident) {
        if self.open && self.variable(ident).is_some() {
            self.presumed.iter_mut().filter(|known| known.ident == *ident).for_each(|known| known.writable = true);
        }
    }

    /// Notes that the variables declared since `mark` have no value yet.
    pub fn leave_unset(&mut self, mark: usize) {
        self.bindings[mark..].iter_mut().for_each(|binding| binding.declared.is_unset = true);
    }

    /// Notes that the code may give a value to any variable that it names.
    pub fn presume_set(&mut self, code: &impl ToTokens) {
        if self.bindings.iter().any(|binding| binding.declared.is_unset) {
            let names = identifiers(code);
            let named = self.bindings.iter_mut().filter(|binding| names.contains(&binding.ident));
            named.for_each(|binding| binding.declared.is_unset = false);
        }
    }

    pub fn restore(&mut self, mark: usize) {
        self.bindings.truncate(mark);
    }

    pub fn declare(&mut self, ident: &Ident, writable: bool, origin: Origin, value: Option<Sym>) {
        self.declared += 1;
        let id = self.declared;
        let value = value.map(|value| if value == Sym::Itself { origin.local(id, ident) } else { value });
        let ident = ident.clone();
        self.bindings.push(Binding {
            id,
            ident,
            writable,
            lends: false,
            declared: Declared::default(),
            borrows: None,
            closure: None,
            origin,
            value,
        });
    }

    /// Declares the names of a pattern that is matched against `value`.
    pub fn declare_pattern(&mut self, pattern: &Pat, value: Option<&Expr>, origin: Origin) {
        let by_type = if let Pat::Type(typed) = pattern { Declared::of_type(&typed.ty).reference } else { None };
        // A struct that is taken apart through a reference gives references to its fields.
        let taken_apart =
            value.and_then(crate::resolve::place::bare_name).filter(|_| matches!(pattern, Pat::Struct(_)));
        let by_source = taken_apart.and_then(|source| self.find(source)?.declared.reference);
        let reference = by_type.or(by_source).or_else(|| self.reference_value(value?));
        let (borrows, closure) = value.and_then(|value| self.borrowed_by(value)).unzip();
        for name in names(pattern) {
            let fixed = name.mutability.is_none() && name.by_ref.is_none();
            let declared = Declared::of(&name.ident, pattern, value);
            let reference = reference.or(declared.reference);
            let value = (fixed && origin != Origin::Outside).then_some(Sym::Itself);
            self.declare(&name.ident, reference.unwrap_or(name.mutability.is_some()), origin, value);
            let binding = self.bindings.last_mut().expect("it was just declared");
            (binding.lends, binding.borrows) = (reference == Some(true), borrows.clone());
            binding.closure = closure.clone().flatten().filter(|_| fixed);
            binding.declared = Declared { is_fixed: fixed, ..declared };
        }
    }

    /// A variable that `value`, if it is a closure, holds a reference to.
    fn borrowed_by(&self, value: &Expr) -> Option<(Ident, Option<Rc<Closure>>)> {
        let Expr::Closure(closure) = peel(value) else { return None };
        let mut names = Names::default();
        names.visit_expr_closure(closure);
        let is_borrowed = |binding: &Binding| {
            closure.capture.is_none() || binding.declared.reference.is_some() || binding.borrows.is_some()
        };
        let is_outer = |name: &&Ident| names.declared.iter().all(|own| own.ident != **name);
        let borrowed = names.used.iter().filter(is_outer).find(|name| self.find(name).is_some_and(is_borrowed))?;
        // Any name may be a variable, in a macro or where a declaration of the closure does not reach.
        let all = identifiers(&closure.body);
        let is_parameter = |name: &Ident| closure.inputs.iter().flat_map(self::names).any(|own| own.ident == *name);
        let outer = all.iter().filter(|name| !is_parameter(name) && (is_outer(name) || self.find(name).is_some()));
        let outer = outer.filter(|name| names.used.contains(name) || self.find(name).is_some());
        let names: Vec<_> = outer.map(|name| (name.clone(), self.find(name).map(|binding| binding.id))).collect();
        let is_kept = |(name, _): &(Ident, _)| self.find(name).is_none_or(|binding| binding.declared.is_fixed);
        let is_same = closure.capture.is_none() || names.iter().all(is_kept);
        Some((
            borrowed.clone(),
            is_same.then(|| Rc::new(Closure { text: syn::ExprClosure { capture: None, ..closure.clone() }, names })),
        ))
    }

    /// The names of the variables in scope.
    pub fn variables(&self) -> impl Iterator<Item = &Ident> {
        self.bindings.iter().filter(|binding| binding.origin != Origin::Item).map(|binding| &binding.ident)
    }

    pub fn declare_parameters(&mut self, signature: &syn::Signature, origin: Origin) {
        for input in &signature.inputs {
            match input {
                FnArg::Receiver(receiver) => {
                    let declared = Declared::of_type(&receiver.ty);
                    let writable = declared.reference.unwrap_or(receiver.mutability.is_some());
                    self.declare(&Ident::new("self", receiver.self_token.span), writable, origin, None);
                    self.bindings.last_mut().expect("it was just declared").declared = declared;
                }
                FnArg::Typed(typed) => self.declare_pattern(&Pat::Type(typed.clone()), None, origin),
            }
        }
    }

    pub fn find(&self, ident: &Ident) -> Option<&Binding> {
        let mut named = self.presumed.iter().chain(&self.bindings).rev().filter(|binding| binding.ident == *ident);
        let own = hygiene(ident);
        named.clone().find(|binding| hygiene(&binding.ident) == own).or_else(|| named.next())
    }

    /// The variable that `ident` names, if it is one.
    pub fn variable(&mut self, ident: &Ident) -> Option<Binding> {
        if self.open && self.find(ident).is_none() && looks_like_variable(ident) {
            self.declare(ident, false, Origin::Outside, None);
            self.presumed.extend(self.bindings.pop());
        }
        self.find(ident).filter(|binding| binding.origin != Origin::Item).cloned()
    }

    /// Whether `value` looks like a `&mut` or like a `&`.
    fn reference_value(&self, value: &Expr) -> Option<bool> {
        match peel(value) {
            Expr::Reference(reference) => Some(reference.mutability.is_some()),
            Expr::MethodCall(call) if call.method.to_string().contains("_mut") => Some(true),
            Expr::MethodCall(call) if call.method == "as_slice" => Some(false),
            Expr::MethodCall(call) if ADAPTERS.iter().any(|name| call.method == name) => {
                let parts = std::iter::once(&*call.receiver).chain(&call.args);
                parts.map(|part| self.reference_value(part)).find(|found| *found == Some(true))?
            }
            _ => None,
        }
    }
}

/// Methods that hand on the references of what they are called on.
const ADAPTERS: [&str; 9] = ["zip", "enumerate", "rev", "skip", "take", "step_by", "unwrap", "expect", "into_iter"];

/// The names that some code declares, and those that it uses as values.
#[derive(Default)]
struct Names {
    declared: Vec<syn::PatIdent>,
    used: Vec<Ident>,
    /// The uses of the form `*name`.
    dereferenced: Vec<Ident>,
}

impl Visit<'_> for Names {
    fn visit_pat_ident(&mut self, name: &syn::PatIdent) {
        if name.ident != "None" {
            self.declared.push(name.clone());
        }
        syn::visit::visit_pat_ident(self, name);
    }

    /// A macro in a pattern may declare any of its names, as `mut` too.
    fn visit_pat(&mut self, pattern: &Pat) {
        let Pat::Macro(call) = pattern else { return syn::visit::visit_pat(self, pattern) };
        for ident in identifiers(&call.mac.tokens).into_iter().filter(looks_like_variable) {
            let mutability = Some(Default::default());
            self.declared.push(syn::PatIdent { attrs: Vec::new(), by_ref: None, mutability, ident, subpat: None });
        }
    }

    fn visit_type(&mut self, _: &Type) {}

    fn visit_expr_unary(&mut self, unary: &syn::ExprUnary) {
        if let (syn::UnOp::Deref(_), Expr::Path(path)) = (unary.op, peel(&unary.expr)) {
            self.dereferenced.extend(path.path.get_ident().cloned());
        }
        syn::visit::visit_expr_unary(self, unary);
    }

    fn visit_expr_path(&mut self, path: &syn::ExprPath) {
        self.used.extend(path.path.get_ident().cloned());
    }
}

/// The variables that a pattern declares.
pub fn names(pattern: &Pat) -> Vec<syn::PatIdent> {
    let mut names = Names::default();
    names.visit_pat(pattern);
    names.declared
}

/// The variables that are declared anywhere in a block.
pub fn declared_in(block: &syn::Block) -> Vec<Ident> {
    let mut names = Names::default();
    names.visit_block(block);
    names.declared.into_iter().map(|name| name.ident).collect()
}

/// The names that a block uses only as `*name`.
pub fn pointers_in(block: &syn::Block) -> Vec<Ident> {
    let mut names = Names::default();
    names.visit_block(block);
    let count = |list: &[Ident], name: &Ident| list.iter().filter(|other| *other == name).count();
    names
        .dereferenced
        .iter()
        .filter(|name| count(&names.dereferenced, name) == count(&names.used, name))
        .cloned()
        .collect()
}

/// Every identifier in `tokens`.
pub fn identifiers(tokens: &impl ToTokens) -> Vec<Ident> {
    let mut found = Vec::new();
    let mut streams = vec![tokens.to_token_stream()];
    while let Some(stream) = streams.pop() {
        for token in stream {
            match token {
                proc_macro2::TokenTree::Ident(ident) => found.push(ident),
                proc_macro2::TokenTree::Group(group) => streams.push(group.stream()),
                _ => {}
            }
        }
    }
    found
}
