//! One kernel, from flattened IR to PTX.

use acc_kernels::gpu::entry::Needs;

use crate::entry::{self, Identity};
use crate::library::{self, Library};
use crate::llvm::{Module, Place, Value};
use crate::plain::Pointers;
use crate::prepare::{self, SIMPLIFY};
use crate::reports::{self, Message};
use crate::{hints, levels, names, reach, stack};

pub struct Lowered {
    pub identity: Identity,
    pub ir: String,
    pub ptx: String,
    pub messages: Vec<Message>,
    pub needs: Needs,
}

pub enum Failure {
    /// It takes source locations to explain why the kernel is refused.
    Describe,
    Refused(Vec<String>),
}

/// For failures that are no fault of the program's.
impl From<String> for Failure {
    fn from(error: String) -> Failure {
        Failure::Refused(vec![internal_error(&error)])
    }
}

pub fn internal_error(error: &str) -> String {
    format!(
        "this compute construct could not be compiled for the GPU: {}\n\
         help: this is a limit of acc or of LLVM; without the default feature `nvidia` it builds for the host",
        error.trim_end()
    )
}

/// What all the kernels of a crate are lowered with.
#[derive(Clone, Copy)]
pub struct Lowering<'a> {
    pub library: &'a Library<'a>,
    pub pointers: &'a Pointers,
    /// Whether the modules still have their source locations.
    pub located: bool,
}

impl Lowering<'_> {
    /// Lowers a flattened module whose one entry is the function `body`.
    pub fn kernel(self, module: Module, body: &str, identity: Identity) -> Result<Lowered, Failure> {
        let body = module.function(body).expect("an entry is external, so it stays");
        let mut messages = self.judge(&module, body, &identity)?;
        module.strip_debug_information();
        let kernel = entry::wrap(&module, body, &identity)?;
        entry::mark_global_pointers(kernel);
        hints::apply_unroll(&module).map_err(|error| Failure::Refused(vec![error]))?;
        // What is left is recursive.
        module.functions().into_iter().for_each(|function| function.remove_attribute(Place::Function, "alwaysinline"));

        let needs = levels::lower(&module, kernel)?;

        entry::supply(&module, kernel, "acc.globals", entry::GLOBALS);
        entry::mark_global_loads(&module, kernel);
        module.verify()?;
        module.run("default<O3>")?;
        messages.extend(stack::check(&module, kernel, &identity)?);

        // Until here a panic and a sine were one call each, which the optimiser handles best.
        let messages = reports::define(&module, messages)?;
        library::link_math(&module, self.library)?;
        prepare::keep_only(&module, &[identity.name()])?;
        module.run("always-inline")?;
        entry::supply(&module, kernel, "acc.record", entry::RECORD);
        module.run("function(instsimplify,early-cse,simplifycfg),globaldce")?;
        module.verify()?;
        let foreign = crate::foreign::reveal(&module);
        let undefined =
            |function: &Value| function.is_declaration() && !function.is_intrinsic() && !foreign.contains(function);
        if let Some(function) = module.functions().into_iter().find(undefined) {
            return Err(format!("nothing defines `{}`", names::path(function)).into());
        }
        let needs = Needs { stack: stack::reserve(&module, kernel), ..needs };
        Ok(Lowered { identity, ir: module.text(), ptx: module.ptx()?, messages, needs })
    }

    /// Takes out the messages, and refuses what is then left that a GPU cannot do.
    fn judge(self, module: &Module, body: Value, identity: &Identity) -> Result<Vec<Message>, Failure> {
        let mut errors = self.pointers.check(module)?;
        prepare::drop_black_boxes(module);
        // From a library that was not optimised, a message's template arrives inside a pair.
        module.run("function(sccp,adce)")?;
        let messages = reports::extract(module, identity.position(), &mut errors);
        module.run(&format!("function({SIMPLIFY},sccp,adce,simplifycfg),globaldce"))?;
        match reach::check(module, body) {
            Some(_) if !self.located => return Err(Failure::Describe),
            error => errors.extend(error),
        }
        if errors.is_empty() { Ok(messages) } else { Err(Failure::Refused(errors)) }
    }
}
