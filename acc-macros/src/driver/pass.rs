//! `kernel_pass!`: runs the kernel pass once per crate, embeds the PTX, and reports each construct's errors.
//!
//! `kernel_pass!(::acc)` stands in every `offload` item, and `kernel_pass!(::acc, "PLACE")` at every compute
//! construct, with the directive's span on the literal.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::{Mutex, OnceLock, PoisonError};

use acc_codegen::{Outcome, Refusal};
use proc_macro2::{Span, TokenStream};
use quote::quote;
use syn::parse::{ParseStream, Parser};
use syn::{LitStr, Path, Token};

use crate::side::is_kernel_pass;

/// The errors that are still to be reported, once the pass has run. A rustc compiles one crate; a process
/// that lives longer, such as an editor's, never gets further than `Outcome::Skipped`.
static PENDING: Mutex<Option<Vec<Refusal>>> = Mutex::new(None);

/// The symbol of the constructor that registers the crate's PTX, if it has any.
static CONSTRUCTOR: OnceLock<String> = OnceLock::new();

pub fn expand(input: TokenStream) -> TokenStream {
    acc_codegen::serve();
    let (root, place) = match parse.parse2(input) {
        Ok(parsed) => parsed,
        Err(error) => return error.into_compile_error(),
    };
    let span = place.as_ref().map_or(Span::call_site(), LitStr::span);
    let place = place.map(|place| place.value());
    let mut output = TokenStream::new();
    if let Some(Err(cause)) = place.as_deref().map(acc_codegen::announce) {
        output.extend(error(span, &format!("the kernel pass could not write its files: {cause}")));
    }
    let mut pending = PENDING.lock().unwrap_or_else(PoisonError::into_inner);
    let pending = pending.get_or_insert_with(|| first(&root, &mut output));
    for refusal in pending.extract_if(.., |refusal| refusal.place.is_none() || refusal.place == place) {
        output.extend(error(span, &refusal.message));
    }
    // Of a static library, a linker takes only the objects that something refers to.
    output.extend(CONSTRUCTOR.get().map(|symbol| {
        quote!(const _: () = {
            unsafe extern "C" {
                #[link_name = #symbol]
                safe static CONSTRUCTOR: extern "C" fn();
            }
            #[used]
            static LINKED: &extern "C" fn() = &CONSTRUCTOR;
        };)
    }));
    output
}

fn parse(input: ParseStream) -> syn::Result<(Path, Option<LitStr>)> {
    let root = input.call(Path::parse_mod_style)?;
    input.parse::<Option<Token![,]>>()?;
    Ok((root, input.parse()?))
}

fn error(span: Span, message: &str) -> TokenStream {
    syn::Error::new(span, message).into_compile_error()
}

/// What only the first invocation in a crate does.
fn first(root: &Path, output: &mut TokenStream) -> Vec<Refusal> {
    let gpu = quote!(#root::__private::kernels::gpu);
    // Reading the variable makes cargo build the crate again when it changes.
    output.extend(quote!(
        const _: ::core::option::Option<&str> = ::core::option_env!("ACC_GPU_ARCH");
    ));
    if is_kernel_pass() {
        output.extend(quote!(#[used] static PROBES: &[fn()] = #gpu::fault::PROBES;));
        return Vec::new();
    }
    let table = match acc_codegen::run() {
        Outcome::Skipped | Outcome::Compiled(None) => return Vec::new(),
        Outcome::Refused(refusals) => return refusals,
        Outcome::Compiled(Some(table)) => table,
        // A stable macro can only warn through a lint, which `-D warnings` would turn into an error.
        Outcome::Unavailable { reason, table } => {
            eprintln!("warning: acc builds this crate's compute constructs for the host only: {reason}");
            table
        }
    };
    let hash = BuildHasherDefault::<DefaultHasher>::new().hash_one((&table, acc_codegen::crate_identity()));
    let symbol = CONSTRUCTOR.get_or_init(|| format!("__acc_kernels_{hash:016x}"));
    let table: TokenStream = table.parse().expect("the pass writes valid Rust");
    let register = crate::tokens::at_load(quote!(TABLE.register()), Some(symbol));
    output.extend(quote! {
        const _: () = {
            use #gpu;
            static TABLE: gpu::entry::Table = #table;
            #register
        };
    });
    Vec::new()
}
