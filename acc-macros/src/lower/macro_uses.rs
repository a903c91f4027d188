//! Where code may use a variable without the analysis seeing it.
//!
//! The types of views keep such a use from racing. A local has no view, so loops must still ask whether it is `Sync`.

use proc_macro2::{Ident, TokenStream};
use syn::visit::{self, Visit};
use syn::{Expr, Item, Pat};

use super::Collector;
use super::macros::{interpolated, literals};
use crate::ir::body::Definition;
use crate::resolve::scope::{self, Origin};

/// Whether a pattern may declare other names than it seems to.
#[derive(Default)]
struct Doubts {
    has_attribute: bool,
    /// The names in its macros, if it has any.
    in_macros: Option<Vec<Ident>>,
}

impl Visit<'_> for Doubts {
    fn visit_attribute(&mut self, _: &syn::Attribute) {
        self.has_attribute = true;
    }

    fn visit_pat(&mut self, pattern: &Pat) {
        match pattern {
            Pat::Macro(call) => self.in_macros.get_or_insert_default().extend(scope::identifiers(&call.mac.tokens)),
            _ => visit::visit_pat(self, pattern),
        }
    }
}

/// The name that an item declares among those of modules, types and traits.
fn type_name(item: &Item) -> Option<&Ident> {
    Some(match item {
        Item::Enum(item) => &item.ident,
        Item::ExternCrate(item) => item.rename.as_ref().map_or(&item.ident, |(_, name)| name),
        Item::Mod(item) => &item.ident,
        Item::Struct(item) => &item.ident,
        Item::Trait(item) => &item.ident,
        Item::Type(item) => &item.ident,
        Item::Union(item) => &item.ident,
        _ => return None,
    })
}

impl Collector<'_> {
    /// Whether a path names a module, type or trait of the body, and so means something else outside its block.
    pub(super) fn names_own_type(&self, path: &impl quote::ToTokens) -> bool {
        !self.types.is_empty() && scope::identifiers(path).iter().any(|name| self.types.contains(name))
    }

    /// Declares the names of a pattern that is matched against `value`.
    pub(super) fn declare(&mut self, pattern: &Pat, value: Option<&Expr>) {
        self.check_pattern(pattern, false);
        self.scope.declare_pattern(pattern, value, self.origin());
    }

    pub(super) fn check_pattern(&mut self, pattern: &Pat, has_attribute: bool) {
        let mut doubts = Doubts { has_attribute, in_macros: None };
        doubts.visit_pat(pattern);
        if doubts.has_attribute || doubts.in_macros.is_some() {
            scope::names(pattern).iter().for_each(|name| self.may_not_hide(&name.ident));
        }
        self.follows_macro |= doubts.in_macros.is_some();
        // The pattern's names leave out those that look like constants.
        for name in doubts.in_macros.iter().flatten().filter(|name| !scope::looks_like_variable(name)) {
            if self.local(name).is_some() {
                self.may_not_hide(name);
                self.scope.declare(name, true, self.origin(), None);
            }
        }
    }

    pub(super) fn declare_item(&mut self, item: &Item) {
        self.types.extend(type_name(item).cloned());
        let (attributes, name) = match item {
            Item::Const(item) => (&item.attrs, &item.ident),
            Item::Static(item) => (&item.attrs, &item.ident),
            Item::Fn(item) => (&item.attrs, &item.sig.ident),
            // One with braces is only a type.
            Item::Struct(item) if !matches!(item.fields, syn::Fields::Named(_)) => (&item.attrs, &item.ident),
            Item::Use(_) | Item::Macro(_) => return self.body.has_unknown_macro = true,
            _ => return,
        };
        let is_unsure = !attributes.is_empty();
        if is_unsure {
            self.may_not_hide(name);
        }
        let origin = if is_unsure && self.local(name).is_some() { self.origin() } else { Origin::Item };
        self.scope.declare(name, false, origin, None);
    }

    /// Notes that after a declaration, as one under `#[cfg]`, its name may still mean the earlier variable.
    fn may_not_hide(&mut self, name: &Ident) {
        self.body.unsure_names.push(name.clone());
        let Some(hidden) = self.scope.find(name) else { return };
        self.loops.iter().for_each(|&id| self.body.loops[id].unseen_locals.push(hidden.clone()));
    }

    /// Notes the locals in a statement that may define a macro. Returns the statement's number if it has any.
    pub(super) fn may_define_macro(&mut self, tokens: &TokenStream) -> Option<usize> {
        let mut names = scope::identifiers(tokens);
        names.extend(literals(tokens.clone()).iter().flat_map(|format| interpolated(format, &self.scope)));
        let locals = names.iter().filter(|name| self.local(name).is_some()).filter_map(|name| self.scope.find(name));
        let mut locals: Vec<_> = locals.cloned().collect();
        locals.sort_by_key(|local| local.id);
        locals.dedup_by_key(|local| local.id);
        let number = (!locals.is_empty()).then_some(self.body.definitions.len())?;
        self.loops.iter().for_each(|&id| self.body.loops[id].unseen_locals.extend(locals.iter().cloned()));
        self.body.definitions.push(Definition { locals, loops: self.loops.clone() });
        self.definitions.push(number);
        Some(number)
    }

    /// Notes that the loops since each such statement may call its macro.
    pub(super) fn may_call_defined(&mut self) {
        for &number in &self.definitions {
            for &id in &self.loops[self.body.definitions[number].loops.len()..] {
                self.body.loops[id].definitions.insert(number);
            }
        }
    }
}
