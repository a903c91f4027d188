//! Metadata: reading debug information, and hints for the optimiser.

use super::{Types, Value, string};

handle!(Metadata);

/// `LLVMMetadataKind`.
const STRING: u32 = 0;
const TUPLE: u32 = 4;
const DERIVED_TYPE: u32 = 12;
const COMPOSITE_TYPE: u32 = 13;
const SUBPROGRAM: u32 = 17;
const TEMPLATE_TYPE_PARAMETER: u32 = 22;

impl Types {
    pub fn metadata_string(self, text: &str) -> Metadata {
        llvm!(LLVMMDStringInContext2(self, text.as_ptr(), text.len()) -> Metadata)
    }

    pub fn metadata_tuple(self, items: &[Metadata]) -> Metadata {
        llvm!(LLVMMDNodeInContext2(self, items.as_ptr(), items.len()) -> Metadata)
    }

    /// A node that starts with itself, as `llvm.loop` wants.
    pub fn loop_id(self, property: Metadata) -> Metadata {
        let placeholder = llvm!(LLVMTemporaryMDNode(self, std::ptr::null::<Metadata>(), 0usize) -> Metadata);
        let node = self.metadata_tuple(&[placeholder, property]);
        llvm!(LLVMMetadataReplaceAllUsesWith(placeholder, node));
        node
    }
}

impl Value {
    pub fn as_metadata(self) -> Metadata {
        llvm!(LLVMValueAsMetadata(self) -> Metadata)
    }

    /// Sets or removes an instruction's metadata of one kind.
    pub fn set_metadata(self, kind: &str, node: Option<Metadata>) {
        let types = self.types();
        let kind = llvm!(LLVMGetMDKindIDInContext(types, kind.as_ptr(), kind.len() as u32) -> u32);
        llvm!(LLVMSetMetadata(self, kind, node.map(|node| node.as_value(types))));
    }

    /// The debug information of a function.
    pub fn subprogram(self) -> Option<Metadata> {
        llvm!(LLVMGetSubprogram(self) -> Option<Metadata>)
    }

    /// The source location of an instruction.
    pub fn location(self) -> Option<Metadata> {
        llvm!(LLVMInstructionGetDebugLoc(self) -> Option<Metadata>)
    }
}

impl Metadata {
    fn as_value(self, types: Types) -> Value {
        llvm!(LLVMMetadataAsValue(types, self) -> Value)
    }

    fn kind(self) -> u32 {
        llvm!(LLVMGetMetadataKind(self) -> u32)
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
        let mut operands = vec![None::<Value>; llvm!(LLVMGetMDNodeNumOperands(node) -> u32) as usize];
        llvm!(LLVMGetMDNodeOperands(node, operands.as_mut_ptr()));
        operands.into_iter().map(|operand| operand.map(Value::as_metadata)).collect()
    }

    pub fn as_string(self, types: Types) -> Option<String> {
        let read = |len| llvm!(LLVMGetMDString(self.as_value(types), len) -> *const u8);
        (self.kind() == STRING).then(|| string::<u32>(read))
    }

    /// The DWARF tag of a type.
    pub fn tag(self) -> u16 {
        llvm!(LLVMGetDINodeTag(self) -> u16)
    }

    pub fn type_name(self) -> String {
        string::<usize>(|len| llvm!(LLVMDITypeGetName(self, len) -> *const u8))
    }

    pub fn type_bits(self) -> u64 {
        llvm!(LLVMDITypeGetSizeInBits(self) -> u64)
    }

    /// The scope of a location.
    pub fn scope(self) -> Metadata {
        llvm!(LLVMDILocationGetScope(self) -> Metadata)
    }

    /// The call that a location was inlined through.
    pub fn inlined_at(self) -> Option<Metadata> {
        llvm!(LLVMDILocationGetInlinedAt(self) -> Option<Metadata>)
    }

    /// `file:line` of a location.
    pub fn file_and_line(self) -> String {
        let file = llvm!(LLVMDIScopeGetFile(self.scope()) -> Option<Metadata>);
        let name = file.map(|file| string::<u32>(|len| llvm!(LLVMDIFileGetFilename(file, len) -> *const u8)));
        format!("{}:{}", name.unwrap_or_default(), llvm!(LLVMDILocationGetLine(self) -> u32))
    }
}
