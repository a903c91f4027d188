//! Metadata: reading debug information, and hints for the optimiser.

use super::convert::string;
use super::ffi::{self, Metadata, Types, Value};

/// `LLVMMetadataKind`.
const STRING: u32 = 0;
const TUPLE: u32 = 4;
const DERIVED_TYPE: u32 = 12;
const COMPOSITE_TYPE: u32 = 13;
const SUBPROGRAM: u32 = 17;
const TEMPLATE_TYPE_PARAMETER: u32 = 22;

impl Types {
    pub fn metadata_string(self, text: &str) -> Metadata {
        ffi::LLVMMDStringInContext2(self, text.as_ptr(), text.len())
    }

    pub fn metadata_tuple(self, items: &[Metadata]) -> Metadata {
        ffi::LLVMMDNodeInContext2(self, items.as_ptr(), items.len())
    }

    /// A node that starts with itself, as `llvm.loop` wants.
    pub fn loop_id(self, property: Metadata) -> Metadata {
        let placeholder = ffi::LLVMTemporaryMDNode(self, std::ptr::null::<Metadata>(), 0usize);
        let node = self.metadata_tuple(&[placeholder, property]);
        ffi::LLVMMetadataReplaceAllUsesWith(placeholder, node);
        node
    }
}

impl Value {
    pub fn as_metadata(self) -> Metadata {
        ffi::LLVMValueAsMetadata(self)
    }

    /// Sets or removes an instruction's metadata of one kind.
    pub fn set_metadata(self, kind: &str, node: Option<Metadata>) {
        let types = self.types();
        let kind = ffi::LLVMGetMDKindIDInContext(types, kind.as_ptr(), kind.len() as u32);
        ffi::LLVMSetMetadata(self, kind, node.map(|node| node.as_value(types)));
    }

    /// The debug information of a function.
    pub fn subprogram(self) -> Option<Metadata> {
        ffi::LLVMGetSubprogram(self)
    }

    /// The source location of an instruction.
    pub fn location(self) -> Option<Metadata> {
        ffi::LLVMInstructionGetDebugLoc(self)
    }
}

impl Metadata {
    fn as_value(self, types: Types) -> Value {
        ffi::LLVMMetadataAsValue(types, self)
    }

    fn kind(self) -> u32 {
        ffi::LLVMGetMetadataKind(self)
    }

    pub fn is_tuple(self) -> bool {
        self.kind() == TUPLE
    }

    /// A struct, enum, array, member or pointer, as opposed to a primitive type.
    pub fn is_compound_type(self) -> bool {
        matches!(self.kind(), DERIVED_TYPE | COMPOSITE_TYPE)
    }

    pub fn is_subprogram(self) -> bool {
        self.kind() == SUBPROGRAM
    }

    pub fn is_type_parameter(self) -> bool {
        self.kind() == TEMPLATE_TYPE_PARAMETER
    }

    /// The operands of a node. Those of a scope or a type start with its file, its scope and its name.
    pub fn operands(self, types: Types) -> Vec<Option<Metadata>> {
        let node = self.as_value(types);
        let mut operands = vec![None::<Value>; ffi::LLVMGetMDNodeNumOperands(node) as usize];
        ffi::LLVMGetMDNodeOperands(node, operands.as_mut_ptr());
        operands.into_iter().map(|operand| operand.map(Value::as_metadata)).collect()
    }

    pub fn as_string(self, types: Types) -> Option<String> {
        let read = |len| ffi::LLVMGetMDString(self.as_value(types), len);
        (self.kind() == STRING).then(|| string::<u32>(read))
    }

    /// The DWARF tag of a type.
    pub fn tag(self) -> u16 {
        ffi::LLVMGetDINodeTag(self)
    }

    pub fn type_name(self) -> String {
        string::<usize>(|len| ffi::LLVMDITypeGetName(self, len))
    }

    pub fn type_bits(self) -> u64 {
        ffi::LLVMDITypeGetSizeInBits(self)
    }

    /// The scope of a location.
    pub fn scope(self) -> Metadata {
        ffi::LLVMDILocationGetScope(self)
    }

    /// The call that a location was inlined through.
    pub fn inlined_at(self) -> Option<Metadata> {
        ffi::LLVMDILocationGetInlinedAt(self)
    }

    /// `file:line` of a location.
    pub fn file_and_line(self) -> String {
        let file = ffi::LLVMDIScopeGetFile(self.scope());
        let name = file.map(|file| string::<u32>(|len| ffi::LLVMDIFileGetFilename(file, len)));
        format!("{}:{}", name.unwrap_or_default(), ffi::LLVMDILocationGetLine(self))
    }
}
