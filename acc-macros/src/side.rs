//! Which compilation of the user's crate is expanding the macros: the host's, or the kernel pass's.

use proc_macro2::TokenStream;

use crate::tokens::code;

/// Whether this is the second compilation of the crate, from which the kernels are taken.
pub fn is_kernel_pass() -> bool {
    #[cfg(feature = "nvidia")]
    return acc_codegen::is_kernel_crate();
    #[cfg(not(feature = "nvidia"))]
    false
}

/// Whether no kernel crate will see the loops as this compilation expands them.
fn is_host_only() -> bool {
    #[cfg(feature = "nvidia")]
    {
        static FINAL: std::sync::OnceLock<bool> = std::sync::OnceLock::new();
        !is_kernel_pass() && *FINAL.get_or_init(acc_codegen::is_final_crate)
    }
    #[cfg(not(feature = "nvidia"))]
    true
}

/// The `Sides` of this crate's loops. A library's may be instantiated in the kernel crate of one that uses it.
pub fn sides() -> TokenStream {
    if is_kernel_pass() {
        code!({ __acc::kernels::kernel::GPU })
    } else if is_host_only() {
        code!({ __acc::kernels::kernel::HOST })
    } else {
        code!({ __acc::kernels::kernel::HOST | __acc::kernels::kernel::GPU })
    }
}

/// Adds to the report that is kept beside the PTX. It is a copy, so a failure to write it is no error.
#[cfg(feature = "nvidia")]
pub fn keep_report(text: &str) {
    use std::fs;
    use std::io::Write;

    static FILE: std::sync::OnceLock<Option<fs::File>> = std::sync::OnceLock::new();
    let create = || {
        let folder = acc_codegen::kept_folder()?;
        fs::create_dir_all(&folder).and_then(|()| fs::File::create(folder.join("report.txt"))).ok()
    };
    if let Some(mut file) = FILE.get_or_init(create).as_ref() {
        let _ = writeln!(file, "{}", text.trim_end());
    }
}

#[cfg(not(feature = "nvidia"))]
pub fn keep_report(_: &str) {}
