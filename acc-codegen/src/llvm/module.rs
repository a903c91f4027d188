//! Contexts, modules and back ends: reading, linking, optimising and writing.

use std::ffi::{CStr, c_char};
use std::ptr::null_mut;
use std::sync::{Once, OnceLock};

use super::builder::Builder;
use super::convert::{bytes, c_string, list, message};
use super::ffi::{self, Buffer, DataLayout, RawMachine, RawModule, Type, Types, Value};

/// Sets LLVM's command line options for the whole process.
pub fn set_options(options: &[&CStr]) {
    let arguments: Vec<_> = [c"acc"].iter().chain(options).map(|option| option.as_ptr()).collect();
    ffi::LLVMParseCommandLineOptions(arguments.len() as i32, arguments.as_ptr(), c"".as_ptr());
}

/// Has `handler` called, on the failing thread, when LLVM cannot go on.
pub fn on_fatal_error(handler: fn(&str) -> !) {
    static HANDLER: OnceLock<fn(&str) -> !> = OnceLock::new();
    extern "C" fn forward(reason: *const c_char) {
        // SAFETY: LLVM passes a string that ends in a zero byte.
        let reason = unsafe { CStr::from_ptr(reason) }.to_string_lossy();
        HANDLER.get().expect("it is set before it is installed")(&reason)
    }
    HANDLER.get_or_init(|| handler);
    ffi::LLVMResetFatalErrorHandler();
    ffi::LLVMInstallFatalErrorHandler(forward as extern "C" fn(*const c_char));
}

pub fn initialize_nvptx() {
    static DONE: Once = Once::new();
    DONE.call_once(|| {
        ffi::LLVMInitializeNVPTXTargetInfo();
        ffi::LLVMInitializeNVPTXTarget();
        ffi::LLVMInitializeNVPTXTargetMC();
        ffi::LLVMInitializeNVPTXAsmPrinter();
    });
}

/// What code is generated for, in LLVM's words. Its back end has been initialised.
#[derive(Clone, Debug)]
pub struct Processor {
    pub back_end: &'static CStr,
    pub triple: &'static CStr,
    pub cpu: String,
    pub features: String,
}

/// Owns types and constants, and the back end that its modules are for. One thread uses it.
pub struct Context {
    types: Types,
    machine: RawMachine,
    triple: &'static CStr,
}

impl Drop for Context {
    fn drop(&mut self) {
        ffi::LLVMContextDispose(self.types);
        ffi::LLVMDisposeTargetMachine(self.machine);
    }
}

impl Buffer {
    fn copy(bytes: &[u8]) -> Buffer {
        ffi::LLVMCreateMemoryBufferWithMemoryRangeCopy(bytes.as_ptr(), bytes.len(), c"".as_ptr())
    }

    fn take(self) -> Vec<u8> {
        let copy = bytes(ffi::LLVMGetBufferStart(self), ffi::LLVMGetBufferSize(self));
        ffi::LLVMDisposeMemoryBuffer(self);
        copy
    }
}

impl Context {
    pub fn new(processor: &Processor) -> Context {
        const AGGRESSIVE: u32 = 3;
        let target = ffi::LLVMGetTargetFromName(processor.back_end.as_ptr()).expect("it is initialised");
        let (triple, cpu, features) = (processor.triple, c_string(&processor.cpu), c_string(&processor.features));
        let machine =
            ffi::LLVMCreateTargetMachine(target, triple.as_ptr(), cpu.as_ptr(), features.as_ptr(), AGGRESSIVE, 0, 0);
        Context { types: ffi::LLVMContextCreate(), machine, triple }
    }

    pub fn empty_module(&self, name: &str) -> Module<'_> {
        self.adopt(ffi::LLVMModuleCreateWithNameInContext(c_string(name).as_ptr(), self.types))
    }

    /// Reads bitcode or textual IR, and retargets it.
    pub fn parse(&self, ir: &[u8]) -> Result<Module<'_>, String> {
        let (mut raw, mut error) = (None::<RawModule>, null_mut::<c_char>());
        ffi::LLVMParseIRInContext(self.types, Buffer::copy(ir), &raw mut raw, &raw mut error);
        raw.map(|raw| self.adopt(raw)).ok_or_else(|| message(error))
    }

    /// Opens bitcode for [`Module::link`], which then reads only the functions that it needs.
    pub fn open(&self, bitcode: &[u8]) -> Result<Module<'_>, String> {
        let (mut raw, mut error) = (None::<RawModule>, null_mut::<c_char>());
        ffi::LLVMGetBitcodeModuleInContext(self.types, Buffer::copy(bitcode), &raw mut raw, &raw mut error);
        raw.map(|raw| self.adopt(raw)).ok_or_else(|| message(error))
    }

    fn adopt(&self, raw: RawModule) -> Module<'_> {
        let layout = ffi::LLVMCreateTargetDataLayout(self.machine);
        ffi::LLVMSetTarget(raw, self.triple.as_ptr());
        ffi::LLVMSetModuleDataLayout(raw, layout);
        ffi::LLVMDisposeTargetData(layout);
        ffi::LLVMSetModuleInlineAsm2(raw, c"".as_ptr(), 0usize);
        Module { raw, context: self, types: self.types }
    }
}

pub struct Module<'c> {
    raw: RawModule,
    pub context: &'c Context,
    pub types: Types,
}

impl Drop for Module<'_> {
    fn drop(&mut self) {
        ffi::LLVMDisposeModule(self.raw);
    }
}

impl Clone for Module<'_> {
    fn clone(&self) -> Self {
        Module { raw: ffi::LLVMCloneModule(self.raw), ..*self }
    }
}

impl Module<'_> {
    pub fn functions(&self) -> Vec<Value> {
        let first = ffi::LLVMGetFirstFunction(self.raw);
        list(first, ffi::LLVMGetNextFunction)
    }

    pub fn variables(&self) -> Vec<Value> {
        let first = ffi::LLVMGetFirstGlobal(self.raw);
        list(first, ffi::LLVMGetNextGlobal)
    }

    pub fn aliases(&self) -> Vec<Value> {
        let first = ffi::LLVMGetFirstGlobalAlias(self.raw);
        list(first, ffi::LLVMGetNextGlobalAlias)
    }

    pub fn function(&self, name: &str) -> Option<Value> {
        ffi::LLVMGetNamedFunctionWithLength(self.raw, name.as_ptr(), name.len())
    }

    pub fn variable(&self, name: &str) -> Option<Value> {
        ffi::LLVMGetNamedGlobalWithLength(self.raw, name.as_ptr(), name.len())
    }

    /// The calls of the function `name`, if there is one.
    pub fn calls(&self, name: &str) -> Vec<Value> {
        self.function(name).map(Value::calls).unwrap_or_default()
    }

    /// The function `name`, which is declared if it is missing. LLVM gives an intrinsic its attributes.
    pub fn declare(&self, name: &str, signature: Type) -> Value {
        let add = |name: &CStr| ffi::LLVMAddFunction(self.raw, name.as_ptr(), signature);
        self.function(name).unwrap_or_else(|| add(&c_string(name)))
    }

    /// Calls the function or intrinsic `name`, declaring it from the types of the arguments.
    pub fn call(&self, builder: &Builder, name: &str, result: Type, arguments: &[Value]) -> Value {
        let parameters: Vec<_> = arguments.iter().map(|argument| argument.ty()).collect();
        builder.call(self.declare(name, result.function(&parameters)), arguments)
    }

    pub fn add_variable(&self, name: &str, ty: Type, address_space: u32) -> Value {
        let name = c_string(name);
        ffi::LLVMAddGlobalInAddressSpace(self.raw, ty, name.as_ptr(), address_space)
    }

    fn layout(&self) -> DataLayout {
        ffi::LLVMGetModuleDataLayout(self.raw)
    }

    pub fn size_of(&self, ty: Type) -> u64 {
        ffi::LLVMABISizeOfType(self.layout(), ty)
    }

    pub fn offset_of(&self, structure: Type, field: usize) -> u64 {
        ffi::LLVMOffsetOfElement(self.layout(), structure, field as u32)
    }

    /// Adds `other`. Its `linkonce` and internal definitions come only if something uses them.
    pub fn link(&self, other: Module<'_>) -> Result<(), String> {
        let other = std::mem::ManuallyDrop::new(other);
        let failed = ffi::LLVMLinkModules2(self.raw, other.raw) != 0;
        if failed { Err("LLVM could not link two modules".into()) } else { Ok(()) }
    }

    /// Adds the definitions in textual IR.
    pub fn link_text(&self, ir: &str) -> Result<(), String> {
        // The parser takes the alignment of loads and stores from the layout in the text.
        let layout = message(ffi::LLVMCopyStringRepOfTargetData(self.layout()));
        self.link(self.context.parse(format!("target datalayout = \"{layout}\"\n{ir}").as_bytes())?)
    }

    /// Runs a pipeline, written as for `opt -passes`.
    pub fn run(&self, passes: &str) -> Result<(), String> {
        let (passes, options) = (c_string(passes), ffi::LLVMCreatePassBuilderOptions());
        let error = ffi::LLVMRunPasses(self.raw, passes.as_ptr(), self.context.machine, options);
        ffi::LLVMDisposePassBuilderOptions(options);
        let Some(error) = error else { return Ok(()) };
        let text = ffi::LLVMGetErrorMessage(error);
        // SAFETY: the message ends in a zero byte, and is freed after it is copied.
        let copy = unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned();
        ffi::LLVMDisposeErrorMessage(text);
        Err(copy)
    }

    pub fn strip_debug_information(&self) {
        ffi::LLVMStripModuleDebugInfo(self.raw);
    }

    pub fn verify(&self) -> Result<(), String> {
        const RETURN_STATUS: u32 = 2;
        let mut text = null_mut::<c_char>();
        let broken = ffi::LLVMVerifyModule(self.raw, RETURN_STATUS, &raw mut text) != 0;
        let text = message(text);
        if broken { Err(text) } else { Ok(()) }
    }

    pub fn text(&self) -> String {
        message(ffi::LLVMPrintModuleToString(self.raw))
    }

    pub fn bitcode(&self) -> Vec<u8> {
        ffi::LLVMWriteBitcodeToMemoryBuffer(self.raw).take()
    }

    pub fn assembly(self) -> Result<String, String> {
        const ASSEMBLY: u32 = 0;
        let (machine, mut buffer, mut error) = (self.context.machine, None::<Buffer>, null_mut::<c_char>());
        ffi::LLVMTargetMachineEmitToMemoryBuffer(machine, self.raw, ASSEMBLY, &raw mut error, &raw mut buffer);
        let text = buffer.map(Buffer::take).filter(|_| error.is_null()).ok_or_else(|| message(error))?;
        Ok(String::from_utf8_lossy(&text).into_owned())
    }
}

/// The contents of a section, if `object` is an object file that has it.
pub fn section(object: &[u8], name: &str) -> Option<Vec<u8>> {
    let (buffer, mut error) = (Buffer::copy(object), null_mut::<c_char>());
    let mut contents = None;
    if let Some(binary) = ffi::LLVMCreateBinary(buffer, None::<Types>, &raw mut error) {
        if let Some(at) = ffi::LLVMObjectFileCopySectionIterator(binary) {
            while ffi::LLVMObjectFileIsSectionIteratorAtEnd(binary, at) == 0 {
                let found = ffi::LLVMGetSectionName(at);
                // SAFETY: a name that is there ends in a zero byte, inside the buffer.
                if !found.is_null() && unsafe { CStr::from_ptr(found) }.to_bytes() == name.as_bytes() {
                    let len = ffi::LLVMGetSectionSize(at) as usize;
                    contents = Some(bytes(ffi::LLVMGetSectionContents(at), len));
                }
                ffi::LLVMMoveToNextSection(at);
            }
            ffi::LLVMDisposeSectionIterator(at);
        }
        ffi::LLVMDisposeBinary(binary);
    }
    message(error);
    ffi::LLVMDisposeMemoryBuffer(buffer);
    contents
}
