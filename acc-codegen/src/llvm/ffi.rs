//! The signatures of the C functions that the pass calls, which are looked up in the running process.
//!
//! They follow the headers in `llvm-c`. A handle stands for a reference, `Option` for one that may be null, `u32` for
//! `unsigned` and enums, `i32` for `LLVMBool`, and `*const u8` for text that comes with a length.

use std::ffi::{c_char, c_void};
use std::ptr::NonNull;
use std::sync::OnceLock;

macro_rules! handles {
    ($($(#[$meta:meta])* $name:ident),* $(,)?) => {$(
        $(#[$meta])*
        #[repr(transparent)]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub struct $name(NonNull<c_void>);
    )*};
}

handles! {
    Attribute,
    Binary,
    /// A basic block.
    Block,
    Buffer,
    Comdat,
    DataLayout,
    Error,
    Metadata,
    PassOptions,
    RawBuilder,
    RawMachine,
    RawModule,
    Sections,
    Target,
    Type,
    /// A borrowed context, which makes types.
    Types,
    Use,
    Value,
}

/// `LLVMOpcode`.
#[repr(transparent)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Opcode(pub(super) u32);

/// `LLVMLinkage`.
#[repr(transparent)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Linkage(pub(super) u32);

/// Room for an `llvm_blake3_hasher`, which takes 1,912 bytes.
pub type Blake3 = [u64; 512];

/// The address of a symbol of this process.
#[cfg(unix)]
pub fn lookup(name: &str) -> Option<usize> {
    let process = libloading::os::unix::Library::this();
    // SAFETY: the symbol is only read as an address.
    unsafe { process.get::<*const ()>(name) }.ok().map(|symbol| symbol.into_raw() as usize)
}

#[cfg(not(unix))]
pub fn lookup(_: &str) -> Option<usize> {
    None
}

fn require(name: &str) -> usize {
    lookup(name).unwrap_or_else(|| panic!("rustc's LLVM has no function {name}"))
}

macro_rules! functions {
    ($(fn $name:ident($($argument:ident: $ty:ty),*) $(-> $result:ty)?;)*) => {$(
        #[allow(non_snake_case)]
        pub(super) fn $name($($argument: $ty),*) $(-> $result)? {
            type Function = unsafe extern "C" fn($($ty),*) $(-> $result)?;
            static ADDRESS: OnceLock<usize> = OnceLock::new();
            let address = *ADDRESS.get_or_init(|| require(stringify!($name)));
            // SAFETY: the table has the header's signature. Only the files beside this one can call it, and they pass
            // live handles and pointers to as many items as they say.
            unsafe { std::mem::transmute::<usize, Function>(address)($($argument),*) }
        }
    )*};
}

functions! {
    // Contexts, modules, targets and object files.
    fn LLVMABISizeOfType(layout: DataLayout, ty: Type) -> u64;
    fn LLVMAddFunction(module: RawModule, name: *const c_char, ty: Type) -> Value;
    fn LLVMAddGlobalInAddressSpace(module: RawModule, ty: Type, name: *const c_char, address_space: u32) -> Value;
    fn LLVMCloneModule(module: RawModule) -> RawModule;
    fn LLVMContextCreate() -> Types;
    fn LLVMContextDispose(context: Types);
    fn LLVMCopyStringRepOfTargetData(layout: DataLayout) -> *mut c_char;
    fn LLVMCreateBinary(buffer: Buffer, context: Option<Types>, error: *mut *mut c_char) -> Option<Binary>;
    fn LLVMCreateMemoryBufferWithMemoryRangeCopy(data: *const u8, len: usize, name: *const c_char) -> Buffer;
    fn LLVMCreatePassBuilderOptions() -> PassOptions;
    fn LLVMCreateTargetDataLayout(machine: RawMachine) -> DataLayout;
    fn LLVMCreateTargetMachine(
        target: Target, triple: *const c_char, cpu: *const c_char, features: *const c_char, level: u32, reloc: u32, code_model: u32
    ) -> RawMachine;
    fn LLVMDisposeBinary(binary: Binary);
    fn LLVMDisposeErrorMessage(err_msg: *mut c_char);
    fn LLVMDisposeMemoryBuffer(buffer: Buffer);
    fn LLVMDisposeMessage(message: *mut c_char);
    fn LLVMDisposeModule(module: RawModule);
    fn LLVMDisposePassBuilderOptions(options: PassOptions);
    fn LLVMDisposeSectionIterator(sections: Sections);
    fn LLVMDisposeTargetData(layout: DataLayout);
    fn LLVMDisposeTargetMachine(machine: RawMachine);
    fn LLVMGetBitcodeModuleInContext(
        context: Types, buffer: Buffer, module: *mut Option<RawModule>, error: *mut *mut c_char
    ) -> i32;
    fn LLVMGetBufferSize(buffer: Buffer) -> usize;
    fn LLVMGetBufferStart(buffer: Buffer) -> *const u8;
    fn LLVMGetErrorMessage(error: Error) -> *mut c_char;
    fn LLVMGetFirstFunction(module: RawModule) -> Option<Value>;
    fn LLVMGetFirstGlobal(module: RawModule) -> Option<Value>;
    fn LLVMGetFirstGlobalAlias(module: RawModule) -> Option<Value>;
    fn LLVMGetModuleDataLayout(module: RawModule) -> DataLayout;
    fn LLVMGetNamedGlobalWithLength(module: RawModule, name: *const u8, length: usize) -> Option<Value>;
    fn LLVMGetNamedFunctionWithLength(module: RawModule, name: *const u8, length: usize) -> Option<Value>;
    fn LLVMGetNextFunction(value: Value) -> Option<Value>;
    fn LLVMGetNextGlobal(value: Value) -> Option<Value>;
    fn LLVMGetNextGlobalAlias(value: Value) -> Option<Value>;
    fn LLVMGetSectionContents(sections: Sections) -> *const u8;
    fn LLVMGetSectionName(sections: Sections) -> *const c_char;
    fn LLVMGetSectionSize(sections: Sections) -> u64;
    fn LLVMGetTargetFromName(name: *const c_char) -> Option<Target>;
    fn LLVMInitializeNVPTXAsmPrinter();
    fn LLVMInitializeNVPTXTarget();
    fn LLVMInitializeNVPTXTargetInfo();
    fn LLVMInitializeNVPTXTargetMC();
    fn LLVMInstallFatalErrorHandler(handler: extern "C" fn(*const c_char));
    fn LLVMLinkModules2(dest: RawModule, src: RawModule) -> i32;
    fn LLVMModuleCreateWithNameInContext(name: *const c_char, context: Types) -> RawModule;
    fn LLVMMoveToNextSection(sections: Sections);
    fn LLVMObjectFileCopySectionIterator(binary: Binary) -> Option<Sections>;
    fn LLVMObjectFileIsSectionIteratorAtEnd(binary: Binary, sections: Sections) -> i32;
    fn LLVMOffsetOfElement(layout: DataLayout, ty: Type, element: u32) -> u64;
    fn LLVMParseCommandLineOptions(argc: i32, argv: *const *const c_char, overview: *const c_char);
    fn LLVMParseIRInContext(
        context: Types, buffer: Buffer, module: *mut Option<RawModule>, error: *mut *mut c_char
    ) -> i32;
    fn LLVMPrintModuleToString(module: RawModule) -> *mut c_char;
    fn LLVMResetFatalErrorHandler();
    fn LLVMRunPasses(
        module: RawModule, passes: *const c_char, machine: RawMachine, options: PassOptions
    ) -> Option<Error>;
    fn LLVMSetModuleDataLayout(module: RawModule, layout: DataLayout);
    fn LLVMSetModuleInlineAsm2(module: RawModule, asm: *const c_char, len: usize);
    fn LLVMSetTarget(module: RawModule, triple: *const c_char);
    fn LLVMStripModuleDebugInfo(module: RawModule) -> i32;
    fn LLVMTargetMachineEmitToMemoryBuffer(
        machine: RawMachine, module: RawModule, codegen: u32, error: *mut *mut c_char, buffer: *mut Option<Buffer>
    ) -> i32;
    fn LLVMVerifyModule(module: RawModule, action: u32, error: *mut *mut c_char) -> i32;
    fn LLVMWriteBitcodeToMemoryBuffer(module: RawModule) -> Buffer;

    // Types and constants.
    fn LLVMArrayType2(ty: Type, element_count: u64) -> Type;
    fn LLVMConstInt(ty: Type, number: u64, sign_extend: i32) -> Value;
    fn LLVMConstNull(ty: Type) -> Value;
    fn LLVMFunctionType(ty: Type, param_types: *const Type, param_count: u32, is_var_arg: i32) -> Type;
    fn LLVMGetIntTypeWidth(ty: Type) -> u32;
    fn LLVMGetPointerAddressSpace(ty: Type) -> u32;
    fn LLVMGetReturnType(ty: Type) -> Type;
    fn LLVMGetTypeContext(ty: Type) -> Types;
    fn LLVMGetTypeKind(ty: Type) -> u32;
    fn LLVMGetUndef(ty: Type) -> Value;
    fn LLVMIntTypeInContext(context: Types, num_bits: u32) -> Type;
    fn LLVMPointerTypeInContext(context: Types, address_space: u32) -> Type;
    fn LLVMPrintTypeToString(ty: Type) -> *mut c_char;
    fn LLVMVoidTypeInContext(context: Types) -> Type;

    // Values.
    fn LLVMAddIncoming(value: Value, values: *const Value, blocks: *const Block, count: u32);
    fn LLVMCanValueUseFastMathFlags(value: Value) -> i32;
    fn LLVMConstIntGetSExtValue(value: Value) -> i64;
    fn LLVMConstIntGetZExtValue(value: Value) -> u64;
    fn LLVMCountIncoming(value: Value) -> u32;
    fn LLVMDeleteFunction(value: Value);
    fn LLVMDeleteGlobal(value: Value);
    fn LLVMGetAlignment(value: Value) -> u32;
    fn LLVMGetAllocatedType(value: Value) -> Type;
    fn LLVMGetAsString(value: Value, length: *mut usize) -> *const u8;
    fn LLVMGetConstOpcode(value: Value) -> Opcode;
    fn LLVMGetFastMathFlags(value: Value) -> u32;
    fn LLVMGetFirstUse(value: Value) -> Option<Use>;
    fn LLVMGetGEPSourceElementType(value: Value) -> Type;
    fn LLVMGetIncomingBlock(value: Value, index: u32) -> Block;
    fn LLVMGetIncomingValue(value: Value, index: u32) -> Value;
    fn LLVMGetInitializer(value: Value) -> Option<Value>;
    fn LLVMGetInstructionOpcode(value: Value) -> Opcode;
    fn LLVMGetInstructionParent(value: Value) -> Block;
    fn LLVMGetLinkage(value: Value) -> Linkage;
    fn LLVMGetNextInstruction(value: Value) -> Option<Value>;
    fn LLVMGetNextUse(at: Use) -> Option<Use>;
    fn LLVMGetNumOperands(value: Value) -> i32;
    fn LLVMGetOperand(value: Value, index: u32) -> Option<Value>;
    fn LLVMGetPreviousInstruction(value: Value) -> Option<Value>;
    fn LLVMGetUser(at: Use) -> Value;
    fn LLVMGetValueName2(value: Value, length: *mut usize) -> *const u8;
    fn LLVMGlobalGetValueType(value: Value) -> Type;
    fn LLVMInstructionEraseFromParent(value: Value);
    fn LLVMInstructionRemoveFromParent(value: Value);
    fn LLVMIsAConstant(value: Value) -> Option<Value>;
    fn LLVMIsAConstantDataArray(value: Value) -> Option<Value>;
    fn LLVMIsAConstantExpr(value: Value) -> Option<Value>;
    fn LLVMIsAConstantInt(value: Value) -> Option<Value>;
    fn LLVMIsAConstantPointerNull(value: Value) -> Option<Value>;
    fn LLVMIsAFunction(value: Value) -> Option<Value>;
    fn LLVMIsAGlobalAlias(value: Value) -> Option<Value>;
    fn LLVMIsAGlobalVariable(value: Value) -> Option<Value>;
    fn LLVMIsAInlineAsm(value: Value) -> Option<Value>;
    fn LLVMIsAInstruction(value: Value) -> Option<Value>;
    fn LLVMIsAUser(value: Value) -> Option<Value>;
    fn LLVMIsConstantString(value: Value) -> i32;
    fn LLVMIsDeclaration(value: Value) -> i32;
    fn LLVMIsGlobalConstant(value: Value) -> i32;
    fn LLVMIsThreadLocal(value: Value) -> i32;
    fn LLVMPrintValueToString(value: Value) -> *mut c_char;
    fn LLVMReplaceAllUsesWith(old_val: Value, new_val: Value);
    fn LLVMSetAlignment(value: Value, bytes: u32);
    fn LLVMSetComdat(value: Value, comdat: Option<Comdat>);
    fn LLVMSetFastMathFlags(value: Value, flags: u32);
    fn LLVMSetInitializer(global_var: Value, initializer: Option<Value>);
    fn LLVMSetLinkage(value: Value, linkage: Linkage);
    fn LLVMSetOperand(user: Value, index: u32, value: Value);
    fn LLVMSetSection(value: Value, section: *const c_char);
    fn LLVMSetSuccessor(value: Value, index: u32, block: Block);
    fn LLVMSetValueName2(value: Value, name: *const u8, name_len: usize);
    fn LLVMSetVisibility(value: Value, visibility: u32);
    fn LLVMTypeOf(value: Value) -> Type;

    // Functions, blocks and attributes.
    fn LLVMAddAttributeAtIndex(value: Value, index: u32, attribute: Attribute);
    fn LLVMAddCallSiteAttribute(value: Value, index: u32, attribute: Attribute);
    fn LLVMAppendBasicBlockInContext(context: Types, value: Value, name: *const c_char) -> Block;
    fn LLVMBasicBlockAsValue(block: Block) -> Value;
    fn LLVMCountParams(value: Value) -> u32;
    fn LLVMCreateEnumAttribute(context: Types, kind_id: u32, value: u64) -> Attribute;
    fn LLVMCreateTypeAttribute(context: Types, kind_id: u32, ty: Type) -> Attribute;
    fn LLVMGetBasicBlockParent(block: Block) -> Value;
    fn LLVMGetBasicBlockTerminator(block: Block) -> Option<Value>;
    fn LLVMGetCallSiteEnumAttribute(value: Value, index: u32, kind_id: u32) -> Option<Attribute>;
    fn LLVMGetCalledValue(value: Value) -> Value;
    fn LLVMGetEntryBasicBlock(value: Value) -> Block;
    fn LLVMGetEnumAttributeAtIndex(value: Value, index: u32, kind_id: u32) -> Option<Attribute>;
    fn LLVMGetEnumAttributeKindForName(name: *const u8, len: usize) -> u32;
    fn LLVMGetFirstBasicBlock(value: Value) -> Option<Block>;
    fn LLVMGetFirstInstruction(block: Block) -> Option<Value>;
    fn LLVMGetIntrinsicID(value: Value) -> u32;
    fn LLVMGetNextBasicBlock(block: Block) -> Option<Block>;
    fn LLVMGetNumArgOperands(value: Value) -> u32;
    fn LLVMGetNumSuccessors(value: Value) -> u32;
    fn LLVMGetParam(value: Value, index: u32) -> Value;
    fn LLVMGetSuccessor(value: Value, index: u32) -> Block;
    fn LLVMGetTypeAttributeValue(attribute: Attribute) -> Type;
    fn LLVMHasPersonalityFn(value: Value) -> i32;
    fn LLVMInsertBasicBlockInContext(context: Types, block: Block, name: *const c_char) -> Block;
    fn LLVMRemoveCallSiteEnumAttribute(value: Value, index: u32, kind_id: u32);
    fn LLVMRemoveEnumAttributeAtIndex(value: Value, index: u32, kind_id: u32);
    fn LLVMRemoveStringAttributeAtIndex(value: Value, index: u32, key: *const u8, len: u32);
    fn LLVMSetFunctionCallConv(value: Value, convention: u32);
    fn LLVMSetPersonalityFn(function: Value, personality: Option<Value>);

    // Atomics.
    fn LLVMGetAtomicRMWBinOp(value: Value) -> u32;
    fn LLVMGetCmpXchgFailureOrdering(value: Value) -> u32;
    fn LLVMGetCmpXchgSuccessOrdering(value: Value) -> u32;
    fn LLVMGetOrdering(value: Value) -> u32;
    fn LLVMGetVolatile(value: Value) -> i32;
    fn LLVMSetOrdering(value: Value, ordering: u32);
    fn LLVMSetVolatile(value: Value, is_volatile: i32);

    // Building instructions.
    fn LLVMBuildAlloca(builder: RawBuilder, ty: Type, name: *const c_char) -> Value;
    fn LLVMBuildBinOp(builder: RawBuilder, opcode: Opcode, lhs: Value, rhs: Value, name: *const c_char) -> Value;
    fn LLVMBuildBr(builder: RawBuilder, block: Block) -> Value;
    fn LLVMBuildCall2(
        builder: RawBuilder, ty: Type, value: Value, args: *const Value, count: u32, name: *const c_char
    ) -> Value;
    fn LLVMBuildCast(builder: RawBuilder, opcode: Opcode, value: Value, ty: Type, name: *const c_char) -> Value;
    fn LLVMBuildCondBr(builder: RawBuilder, value: Value, then: Block, otherwise: Block) -> Value;
    fn LLVMBuildGEP2(
        builder: RawBuilder, ty: Type, value: Value, indices: *const Value, count: u32, name: *const c_char
    ) -> Value;
    fn LLVMBuildIntCast2(builder: RawBuilder, value: Value, ty: Type, is_signed: i32, name: *const c_char) -> Value;
    fn LLVMBuildLoad2(builder: RawBuilder, ty: Type, value: Value, name: *const c_char) -> Value;
    fn LLVMBuildPhi(builder: RawBuilder, ty: Type, name: *const c_char) -> Value;
    fn LLVMBuildRet(builder: RawBuilder, value: Value) -> Value;
    fn LLVMBuildRetVoid(builder: RawBuilder) -> Value;
    fn LLVMBuildStore(builder: RawBuilder, value: Value, ptr: Value) -> Value;
    fn LLVMBuildUnreachable(builder: RawBuilder) -> Value;
    fn LLVMCreateBuilderInContext(context: Types) -> RawBuilder;
    fn LLVMDisposeBuilder(builder: RawBuilder);
    fn LLVMInsertIntoBuilder(builder: RawBuilder, value: Value);
    fn LLVMPositionBuilderAtEnd(builder: RawBuilder, block: Block);
    fn LLVMPositionBuilderBefore(builder: RawBuilder, value: Value);

    // Metadata.
    fn LLVMDIFileGetFilename(node: Metadata, len: *mut u32) -> *const u8;
    fn LLVMDILocationGetInlinedAt(node: Metadata) -> Option<Metadata>;
    fn LLVMDILocationGetLine(node: Metadata) -> u32;
    fn LLVMDILocationGetScope(node: Metadata) -> Metadata;
    fn LLVMDIScopeGetFile(node: Metadata) -> Option<Metadata>;
    fn LLVMDITypeGetName(node: Metadata, length: *mut usize) -> *const u8;
    fn LLVMDITypeGetSizeInBits(node: Metadata) -> u64;
    fn LLVMGetDINodeTag(node: Metadata) -> u16;
    fn LLVMGetMDKindIDInContext(context: Types, name: *const u8, len: u32) -> u32;
    fn LLVMGetMDNodeNumOperands(value: Value) -> u32;
    fn LLVMGetMDNodeOperands(value: Value, dest: *mut Option<Value>);
    fn LLVMGetMDString(value: Value, len: *mut u32) -> *const u8;
    fn LLVMGetMetadataKind(node: Metadata) -> u32;
    fn LLVMGetSubprogram(value: Value) -> Option<Metadata>;
    fn LLVMInstructionGetDebugLoc(value: Value) -> Option<Metadata>;
    fn LLVMMDNodeInContext2(context: Types, nodes: *const Metadata, count: usize) -> Metadata;
    fn LLVMMDStringInContext2(context: Types, text: *const u8, len: usize) -> Metadata;
    fn LLVMMetadataAsValue(context: Types, node: Metadata) -> Value;
    fn LLVMMetadataReplaceAllUsesWith(temporary: Metadata, replacement: Metadata);
    fn LLVMSetMetadata(value: Value, kind_id: u32, node: Option<Value>);
    fn LLVMTemporaryMDNode(context: Types, data: *const Metadata, num_elements: usize) -> Metadata;
    fn LLVMValueAsMetadata(value: Value) -> Metadata;

    // Cargo does not optimise a macro's dependencies, so long inputs are hashed by LLVM and searched by the C library.
    fn llvm_blake3_hasher_finalize(hasher: *const Blake3, digest: *mut u8, len: usize);
    fn llvm_blake3_hasher_init(hasher: *mut Blake3);
    fn llvm_blake3_hasher_update(hasher: *mut Blake3, data: *const u8, len: usize);
    fn memmem(text: *const u8, text_len: usize, part: *const u8, part_len: usize) -> *const u8;
}
