//! A crate's modules, and the paths that each of them names. Unit tests are left out.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::visit::Visit;
use syn::{Attribute, Item, ItemMod, ItemUse, UseTree};

/// The segments of a path.
pub type Name = Vec<String>;

#[derive(Default)]
pub struct Module {
    /// What it defines itself.
    items: BTreeSet<String>,
    /// What `use` brings in, by the name that it has here.
    imports: BTreeMap<String, Name>,
    globs: Vec<Name>,
    /// The paths in its code, in macros too.
    paths: BTreeSet<Name>,
}

/// Each module, by its path from the root.
#[derive(Default)]
pub struct Crate(BTreeMap<Name, Module>);

/// How many imports are followed. `use name::name` of another crate seems to lead to itself.
const MAX_IMPORTS: usize = 8;

impl Crate {
    pub fn read(root: &Path) -> Crate {
        Crate::parse(&read(root), root.parent().unwrap())
    }

    /// `folder` has the files of the root's modules.
    pub fn parse(source: &str, folder: &Path) -> Crate {
        let mut this = Crate::default();
        this.add(Vec::new(), &syn::parse_file(source).unwrap().items, folder);
        this
    }

    fn add(&mut self, name: Name, items: &[Item], folder: &Path) {
        let mut module = Module::default();
        for item in items {
            match item {
                Item::Mod(child) if is_test(&child.attrs) => {}
                Item::Mod(child) => {
                    let own = child.ident.to_string();
                    let items = child.content.clone().map_or_else(|| items_in_file(child, folder), |(_, items)| items);
                    self.add([&name[..], std::slice::from_ref(&own)].concat(), &items, &folder.join(&own));
                }
                Item::Use(import) => module.visit_item_use(import),
                _ => {
                    module.items.extend(defined_name(item));
                    module.visit_item(item);
                    module.scan(item.to_token_stream());
                }
            }
        }
        self.0.insert(name, module);
    }

    /// Each module, with those that define what it names.
    pub fn dependencies(&self) -> impl Iterator<Item = (&Name, Name)> {
        self.0.iter().flat_map(move |(name, module)| {
            let resolve = move |path| self.resolve(name, path, MAX_IMPORTS);
            let imported = module.imports.values().chain(&module.globs).map(move |path: &Name| resolve(path).0);
            // A word in code that is also the name of a module is a variable.
            let named = module.paths.iter().map(resolve).filter_map(|(to, is_module)| (!is_module).then_some(to));
            imported.chain(named).map(move |to| (name, to))
        })
    }

    /// The last module that a path leads to, through re-exports too, and whether the path ends there.
    fn resolve(&self, from: &Name, path: &Name, imports: usize) -> (Name, bool) {
        let mut at = (from.clone(), true);
        for segment in path {
            at = match segment.as_str() {
                _ if !at.1 => break,
                "crate" => (Vec::new(), true),
                "self" => at,
                "super" => (at.0[..at.0.len().saturating_sub(1)].to_vec(), true),
                _ => self.look_up(&at.0, segment, imports).unwrap_or((at.0, false)),
            };
        }
        at
    }

    fn look_up(&self, name: &Name, word: &String, imports: usize) -> Option<(Name, bool)> {
        let (module, child) = (&self.0[name], [&name[..], std::slice::from_ref(word)].concat());
        if self.0.contains_key(&child) {
            return Some((child, true));
        }
        if module.items.contains(word) {
            return Some((name.clone(), false));
        }
        let imports = imports.checked_sub(1)?;
        if let Some(path) = module.imports.get(word) {
            return Some(self.resolve(name, path, imports));
        }
        // Following more from a glob's own path would try every order of the globs.
        let globs = module.globs.iter().map(|path| self.resolve(name, path, imports.min(1)));
        globs.filter(|(_, is_module)| *is_module).find_map(|(other, _)| self.look_up(&other, word, imports))
    }
}

impl Module {
    fn import(&mut self, prefix: &[String], tree: &UseTree) {
        let path = |last: &syn::Ident| [prefix, &[last.to_string()]].concat();
        match tree {
            UseTree::Path(step) => self.import(&path(&step.ident), &step.tree),
            UseTree::Group(group) => group.items.iter().for_each(|tree| self.import(prefix, tree)),
            UseTree::Glob(_) => self.globs.push(prefix.to_vec()),
            UseTree::Name(last) if last.ident == "self" => self.bind(&prefix[prefix.len() - 1], prefix.to_vec()),
            UseTree::Name(last) => self.bind(&last.ident.to_string(), path(&last.ident)),
            UseTree::Rename(last) => self.bind(&last.rename.to_string(), path(&last.ident)),
        }
    }

    /// Several imports can have one name: `_`, or one that two functions bring in.
    fn bind(&mut self, name: &str, path: Name) {
        self.paths.extend(self.imports.insert(name.to_owned(), path));
    }

    fn scan(&mut self, tokens: TokenStream) {
        let is = |token: &TokenTree, mark| matches!(token, TokenTree::Punct(punct) if punct.as_char() == mark);
        let (tokens, mut path) = (Vec::from_iter(tokens), Name::new());
        for (index, token) in tokens.iter().enumerate() {
            match (&tokens[..index], token) {
                (_, TokenTree::Group(group)) => self.scan(group.stream()),
                ([.., TokenTree::Ident(_), a, b], TokenTree::Ident(word)) if is(a, ':') && is(b, ':') => {
                    path.push(word.to_string());
                }
                ([.., before, dot], TokenTree::Ident(_)) if is(dot, '.') && !is(before, '.') => {}
                (_, TokenTree::Ident(word)) => {
                    self.paths.insert(std::mem::replace(&mut path, vec![word.to_string()]));
                }
                _ => {}
            }
        }
        self.paths.insert(path);
    }
}

impl Visit<'_> for Module {
    fn visit_item_use(&mut self, import: &ItemUse) {
        if !is_test(&import.attrs) {
            self.import(&[], &import.tree);
        }
    }
}

fn read(file: &Path) -> String {
    fs::read_to_string(file).unwrap_or_else(|error| panic!("{}: {error}", file.display()))
}

fn items_in_file(module: &ItemMod, folder: &Path) -> Vec<Item> {
    let given = module.attrs.iter().find(|attribute| attribute.path().is_ident("path")).map(|attribute| {
        let path = attribute.meta.require_name_value().unwrap().value.to_token_stream();
        folder.join(syn::parse2::<syn::LitStr>(path).unwrap().value())
    });
    let own = folder.join(module.ident.to_string());
    let file = given.or(Some(own.with_extension("rs")).filter(|file| file.exists())).unwrap_or(own.join("mod.rs"));
    syn::parse_file(&read(&file)).unwrap().items
}

fn is_test(attributes: &[Attribute]) -> bool {
    attributes.iter().any(|attribute| attribute.meta.to_token_stream().to_string().replace(' ', "") == "cfg(test)")
}

fn defined_name(item: &Item) -> Option<String> {
    let name = match item {
        Item::Const(item) => &item.ident,
        Item::Enum(item) => &item.ident,
        Item::Fn(item) => &item.sig.ident,
        Item::Macro(item) => item.ident.as_ref()?,
        Item::Static(item) => &item.ident,
        Item::Struct(item) => &item.ident,
        Item::Trait(item) => &item.ident,
        Item::Type(item) => &item.ident,
        Item::Union(item) => &item.ident,
        _ => return None,
    };
    Some(name.to_string())
}
