//! The recorder of a `&self` method: a hidden twin that reports which parts of `self` the method may read.
//!
//! It is a guess that `acc_runtime::compute::Receiver` does not trust. What cannot be seen through counts as read.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::{Mutex, PoisonError};

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, format_ident, quote_spanned};
use syn::ext::IdentExt;
use syn::punctuated::Punctuated;
use syn::visit::{self, Visit};
use syn::{Expr, ImplItemFn, ItemImpl, Member, Pat, Token};

use crate::ir::Reach;
use crate::resolve::place::{self, Link, Step};
use crate::resolve::scope::identifiers;
use crate::syntax::peel;
use crate::tokens::{code, near};

/// The attributes that leave a method's body as it is.
const INERT: &str = "allow automatically_derived cfg cold deny deprecated doc expect forbid inline must_use offload \
    routine skip target_feature track_caller warn";

/// The macros whose arguments are expressions that are used as they are written.
const PLAIN: &str = "assert assert_eq assert_ne debug_assert debug_assert_eq debug_assert_ne eprint eprintln format \
    matches panic print println unreachable vec";

/// How many traits of a crate may have recorded methods of one name.
const TRAITS: usize = 3;

/// The keys that `acc_runtime::data::recording` gives to `x.len()` and `x[i].len()`.
const LENGTH: u64 = 0;
const ROW_LENGTH: u64 = 1;

/// A recorder, by where it goes.
pub enum Recorder {
    /// Beside an inherent method.
    Sibling(ImplItemFn),
    /// Into the body of a trait's method.
    Statement(syn::Stmt),
}

/// Whether no attribute may change the method.
pub fn is_inert(header: &ItemImpl, method: &ImplItemFn) -> bool {
    let mut names = header.attrs.iter().chain(&method.attrs).map(|it| it.path().segments.last());
    names.all(|last| last.is_some_and(|last| is_listed(INERT, &last.ident)))
}

pub fn is_plain(call: &syn::Macro) -> bool {
    call.path.segments.last().is_some_and(|last| is_listed(PLAIN, &last.ident))
}

/// What a method reads, if it takes `&self` and no attribute may change it.
fn reads<'a>(header: &ItemImpl, method: &'a ImplItemFn) -> Option<Reads<'a>> {
    let syn::Type::Reference(receiver) = &*method.sig.receiver()?.ty else { return None };
    let is_shared = receiver.mutability.is_none() && identifiers(&receiver.elem) == ["Self"];
    (is_shared && is_inert(header, method)).then_some(())?;
    let own = header.trait_.as_ref().map(|_| &method.sig.ident);
    let mut reads = Reads { own, owner: identifiers(&header.self_ty), ..Reads::default() };
    match identifiers(&method.block).iter().any(|name| name == "cfg" || name == "cfg_attr") {
        true => reads.read(&[]),
        false => reads.visit_block(&method.block),
    }
    Some(reads)
}

pub fn reaches(header: &ItemImpl, method: &ImplItemFn) -> Option<(Ident, Vec<Reach>)> {
    Some((method.sig.ident.clone(), reads(header, method).filter(|_| header.trait_.is_none())?.reaches))
}

pub fn recorder(header: &ItemImpl, method: &ImplItemFn) -> Option<Recorder> {
    let name = &method.sig.ident;
    // An `offload` around this one has been here.
    let is_marked = header.trait_.is_some() && identifiers(&method.block).iter().any(|name| name == "__AccMarker");
    let reads = reads(header, method).filter(|_| !is_marked && !name.to_string().starts_with("__acc"))?;
    let (module, statements) = (module(), reads.finish());
    let body = code!(let __this = self; #statements);
    // An `allow` is an error under `forbid`, and this is the one lint that reaches into a macro's code.
    let quiet = identifiers(method).iter().any(|name| name == "deprecated").then(|| code!(#[allow(deprecated)]));
    let Some((_, path, _)) = &header.trait_ else {
        let conditions = method.attrs.iter().filter(|attribute| attribute.path().is_ident("cfg"));
        let (visibility, name) = (&method.vis, hidden_name(name));
        return Some(Recorder::Sibling(syn::parse_quote_spanned! {Span::mixed_site()=>
            #(#conditions)* #[doc(hidden)] #[inline] #quiet
            #visibility fn #name(&self, __uses: &mut #module::Uses) -> #module::Inherent { #body #module::Inherent }
        }));
    };
    let (key, ty) = (key(name, ordinal(name, path).filter(|_| allows_foreign_trait(header))?), &header.self_ty);
    let (parameters, _, bounds) = header.generics.split_for_impl();
    Some(Recorder::Statement(syn::parse_quote_spanned! {Span::mixed_site()=>
        #quiet const _: () = {
            pub struct __AccMarker;
            impl #parameters #module::Records<__AccMarker, #key> for #ty #bounds {
                #[inline]
                fn __acc_record(&self, __uses: &mut #module::Uses) { #body }
            }
        };
    }))
}

/// Whether the type can have a trait of ours: it is no parameter or pointer to one, and determines all parameters.
fn allows_foreign_trait(header: &ItemImpl) -> bool {
    let syn::Type::Path(syn::TypePath { qself: None, path }) = &*header.self_ty else { return false };
    let (names, generics) = (identifiers(path), &header.generics);
    let mut parameters = generics.type_params().map(|it| &it.ident).chain(generics.const_params().map(|it| &it.ident));
    path.segments.iter().all(|segment| !is_listed("Box Pin", &segment.ident))
        && parameters.all(|name| names[1..].contains(name) && names[0] != *name)
}

/// Numbers the traits that have a method of this name. Two recorders of a type with one key would be ambiguous.
fn ordinal(method: &Ident, path: &syn::Path) -> Option<usize> {
    static SEEN: Mutex<BTreeMap<String, Vec<String>>> = Mutex::new(BTreeMap::new());
    let (mut seen, name) =
        (SEEN.lock().unwrap_or_else(PoisonError::into_inner), path.segments.last()?.to_token_stream().to_string());
    let traits = seen.entry(method.to_string()).or_default();
    if !traits.contains(&name) {
        traits.push(name.clone());
    }
    traits.iter().take(TRAITS).position(|known| *known == name)
}

pub fn key(method: &Ident, ordinal: usize) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one((method.unraw().to_string(), ordinal))
}

fn is_listed(list: &str, name: &Ident) -> bool {
    list.split(' ').any(|entry| name == entry)
}

pub fn module() -> TokenStream {
    let root = crate::tokens::root();
    code!(#root::__private::runtime::data::recording)
}

fn hidden_name(method: &Ident) -> Ident {
    format_ident!("__acc_uses_{}", method, span = near(method.span()))
}

/// What the searches for these methods need in scope: above all an answer for a type that has no such recorder.
pub fn imports(methods: &[Ident]) -> TokenStream {
    let names: BTreeMap<_, _> =
        methods.iter().map(|method| (method.unraw().to_string(), hidden_name(method))).collect();
    let (module, names) = (module(), names.values());
    let fallback = (!methods.is_empty()).then(|| {
        code! {
            trait __AccFallback { #(fn #names(&self, _: &mut #module::Uses) -> #module::Missing { #module::Missing })* }
            impl<AccType: ?::core::marker::Sized> __AccFallback for AccType {}
        }
    });
    code!(use #module::{UnsizedField as _, WithRecorder as _, WithoutRecorder as _}; #fallback)
}

/// A closure that runs the recorder of `method`, and says whether there is one. If `is_required`, there must be.
pub fn search(method: &Ident, in_traits: bool, is_required: bool) -> TokenStream {
    let (module, name) = (module(), hidden_name(method));
    let keys = (0..TRAITS).filter(|_| in_traits).map(|ordinal| key(method, ordinal));
    let keys = keys.chain(is_listed("len is_empty", method).then_some(LENGTH));
    let search = code!(#module::Search::new(__this, __this.#name(__uses)) #(.next::<#keys>().acc_search(__uses))*);
    let required = crate::tokens::shown_at(code!(#module::required(__search)), method.span());
    let answer = if is_required { required } else { code!(__search.found()) };
    quote_spanned!(Span::mixed_site()=> |__this, __uses| { let __search = #search; #answer })
}

#[derive(Default)]
pub struct Reads<'a> {
    /// The name of the method, if it is a trait's.
    own: Option<&'a Ident>,
    /// The names in the type of `self`.
    owner: Vec<Ident>,
    /// The recorder's statements, by their text.
    found: BTreeMap<String, TokenStream>,
    callees: Vec<Ident>,
    reaches: Vec<Reach>,
}

/// The fields that lead from `self` to a place, and how many links follow them.
pub fn fields(expr: &Expr) -> Option<(Vec<Member>, usize)> {
    place::root(expr).filter(|root| *root == "self")?;
    let links = place::links(expr).1;
    let links = &links[usize::from(matches!(links.first(), Some(Link::Step(Step::Deref))))..];
    let field = |link: &Link| if let Link::Step(Step::Field(member)) = link { Some(member.clone()) } else { None };
    let fields: Vec<_> = links.iter().map_while(field).collect();
    let rest = links.len() - fields.len();
    Some((fields, rest))
}

/// The `Path` of a field of `__this`.
pub fn path(fields: &[Member]) -> TokenStream {
    let (module, steps) = (module(), (1..=fields.len()).map(|end| &fields[..end]));
    let steps = steps.map(|fields| code!(.then(#module::Field(&raw const __this #(.#fields)*).acc_path())));
    code!(#module::Path::of(__this) #(#steps)*)
}

impl Reads<'_> {
    /// The statements that tell `__uses` what is read of `__this`.
    pub fn finish(&self) -> TokenStream {
        let (imports, statements) = (imports(&self.callees), self.found.values());
        code!(#imports unsafe { #(#statements)* })
    }

    fn add(&mut self, action: &str, fields: &[Member], arguments: TokenStream) {
        let (action, path) = (Ident::new(action, Span::mixed_site()), path(fields));
        let statement = code!(__uses.#action(#path, #arguments););
        self.found.insert(statement.to_string(), statement);
    }

    fn read(&mut self, fields: &[Member]) {
        self.reaches.push(fields.first().cloned().map_or(Reach::Whole, Reach::Field));
        self.add("read", fields, TokenStream::new());
    }

    fn call(&mut self, fields: &[Member], method: &Ident) {
        // A trait's method that calls its namesake means an inherent one, and not itself.
        let in_traits = !fields.is_empty() || self.own != Some(method);
        let (key, search) = (key(method, usize::from(!in_traits)), search(method, in_traits, false));
        self.callees.push(method.clone());
        let reach = fields.first().cloned().map_or_else(|| Reach::Method(method.clone()), Reach::Field);
        self.reaches.extend((fields.is_empty() || !is_listed("len is_empty", method)).then_some(reach));
        self.add("call", fields, code!(#key, #search));
    }

    fn visit_indices(&mut self, place: &Expr) {
        for link in place::links(place).1 {
            if let Link::Index(index) = link {
                self.visit_expr(&index.index);
            }
        }
    }
}

impl Visit<'_> for Reads<'_> {
    fn visit_expr(&mut self, expr: &Expr) {
        match expr {
            _ if let Some((fields, _)) = fields(expr) => {
                self.read(&fields);
                self.visit_indices(expr);
            }
            Expr::MethodCall(call) if let Some((fields, 0)) = fields(&call.receiver) => {
                self.call(&fields, &call.method);
                call.args.iter().for_each(|argument| self.visit_expr(argument));
            }
            Expr::MethodCall(call)
                if let (Some((fields, 1)), Expr::Index(_)) = (fields(&call.receiver), peel(&call.receiver))
                    && call.method == "len" =>
            {
                let module = module();
                let search = code!(#module::Search::new(__this, #module::Missing).next::<#ROW_LENGTH>());
                self.add("call", &fields, code!(#ROW_LENGTH, |__this, __uses| #search.acc_search(__uses).found()));
                self.visit_indices(&call.receiver);
            }
            Expr::Call(call)
                if let Some((method, receiver)) = place::qualified_call(call)
                    && let Some((fields, 0)) = fields(receiver)
                    && fields.is_empty()
                    && matches!(&identifiers(&call.func)[..], [owner, _] if owner == "Self" || self.owner.contains(owner)) =>
            {
                self.call(&fields, method);
                call.args.iter().skip(1).for_each(|argument| self.visit_expr(argument));
            }
            Expr::Verbatim(_) => self.read(&[]),
            _ => visit::visit_expr(self, expr),
        }
    }

    fn visit_local(&mut self, local: &syn::Local) {
        let pattern = if let Pat::Reference(reference) = &local.pat { &*reference.pat } else { &local.pat };
        match (pattern, &local.init) {
            (Pat::Struct(pattern), Some(syn::LocalInit { expr, diverge: None, .. }))
                if let Some((outer, 0)) = fields(expr)
                    && pattern.rest.is_some()
                    && outer.is_empty() =>
            {
                pattern.fields.iter().for_each(|field| self.read(std::slice::from_ref(&field.member)))
            }
            _ => visit::visit_local(self, local),
        }
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        match call.parse_body_with(Punctuated::<Expr, Token![,]>::parse_terminated).ok().filter(|_| is_plain(call)) {
            Some(arguments) if !call.tokens.to_string().contains("{self") => {
                arguments.iter().for_each(|it| self.visit_expr(it))
            }
            _ if call.tokens.to_string().contains("self") => self.read(&[]),
            _ => {}
        }
    }

    fn visit_item(&mut self, item: &syn::Item) {
        if let syn::Item::Macro(definition) = item {
            self.visit_macro(&definition.mac);
        }
    }
}
