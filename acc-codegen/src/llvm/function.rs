//! Functions, their blocks and attributes, and calls.

use std::collections::HashSet;

use super::builder::Builder;
use super::convert::list;
use super::ffi::{self, Attribute, Block, Opcode, Type, Types, Value};

/// What an attribute is on.
#[derive(Clone, Copy)]
pub enum AttributeLoc {
    Function,
    Parameter(usize),
}

impl AttributeLoc {
    fn index(self) -> u32 {
        match self {
            AttributeLoc::Function => u32::MAX,
            AttributeLoc::Parameter(index) => index as u32 + 1,
        }
    }
}

fn kind(name: &str) -> u32 {
    ffi::LLVMGetEnumAttributeKindForName(name.as_ptr(), name.len())
}

/// Functions.
impl Value {
    pub fn parameters(self) -> Vec<Value> {
        (0..ffi::LLVMCountParams(self)).map(|index| ffi::LLVMGetParam(self, index)).collect()
    }

    pub fn blocks(self) -> Vec<Block> {
        let first = ffi::LLVMGetFirstBasicBlock(self);
        list(first, ffi::LLVMGetNextBasicBlock)
    }

    pub fn entry_block(self) -> Block {
        ffi::LLVMGetEntryBasicBlock(self)
    }

    pub fn append_block(self) -> Block {
        ffi::LLVMAppendBasicBlockInContext(self.types(), self, c"".as_ptr())
    }

    pub fn instructions(self) -> Vec<Value> {
        self.blocks().into_iter().flat_map(Block::instructions).collect()
    }

    /// The direct calls of a function.
    pub fn calls(self) -> Vec<Value> {
        self.users().into_iter().filter(|user| user.callee() == Some(self)).collect()
    }

    pub fn is_intrinsic(self) -> bool {
        ffi::LLVMGetIntrinsicID(self) != 0
    }

    pub fn remove_personality(self) {
        if ffi::LLVMHasPersonalityFn(self) != 0 {
            ffi::LLVMSetPersonalityFn(self, None);
        }
    }

    pub fn set_calling_convention(self, convention: u32) {
        ffi::LLVMSetFunctionCallConv(self, convention);
    }
}

/// Calls.
impl Value {
    pub fn is_call(self) -> bool {
        self.is(Opcode::CALL) || self.is(Opcode::INVOKE)
    }

    /// What a call calls: a function, a pointer or assembly.
    pub fn callee(self) -> Option<Value> {
        self.is_call().then(|| ffi::LLVMGetCalledValue(self))
    }

    pub fn arguments(self) -> Vec<Value> {
        (0..ffi::LLVMGetNumArgOperands(self)).map(|index| self.operand(index as usize)).collect()
    }

    /// The function that an instruction is in.
    pub fn function(self) -> Value {
        self.block().function()
    }
}

/// Attributes of functions and of calls.
impl Value {
    fn attach(self, place: AttributeLoc, attribute: Attribute) {
        if self.is_function() {
            ffi::LLVMAddAttributeAtIndex(self, place.index(), attribute);
        } else {
            ffi::LLVMAddCallSiteAttribute(self, place.index(), attribute);
        }
    }

    pub fn add_attribute(self, place: AttributeLoc, name: &str) -> Value {
        self.add_number_attribute(place, name, 0)
    }

    pub fn add_number_attribute(self, place: AttributeLoc, name: &str, number: u64) -> Value {
        self.attach(place, ffi::LLVMCreateEnumAttribute(self.types(), kind(name), number));
        self
    }

    pub fn add_type_attribute(self, place: AttributeLoc, name: &str, ty: Type) -> Value {
        self.attach(place, ffi::LLVMCreateTypeAttribute(self.types(), kind(name), ty));
        self
    }

    fn attribute(self, place: AttributeLoc, name: &str) -> Option<Attribute> {
        if self.is_function() {
            ffi::LLVMGetEnumAttributeAtIndex(self, place.index(), kind(name))
        } else {
            ffi::LLVMGetCallSiteEnumAttribute(self, place.index(), kind(name))
        }
    }

    pub fn has_attribute(self, place: AttributeLoc, name: &str) -> bool {
        self.attribute(place, name).is_some()
    }

    /// The types that a function takes, or a call passes, as `byval`. Any other value has none.
    pub fn copied_types(self) -> Vec<Type> {
        let count = match () {
            () if self.is_function() => self.parameters().len(),
            () if self.is_call() => self.arguments().len(),
            () => 0,
        };
        let copies = (0..count).filter_map(|index| self.attribute(AttributeLoc::Parameter(index), "byval"));
        copies.map(ffi::LLVMGetTypeAttributeValue).collect()
    }

    pub fn remove_attribute(self, place: AttributeLoc, name: &str) {
        if self.is_function() {
            ffi::LLVMRemoveEnumAttributeAtIndex(self, place.index(), kind(name));
        } else {
            ffi::LLVMRemoveCallSiteEnumAttribute(self, place.index(), kind(name));
        }
    }

    pub fn remove_string_attribute(self, key: &str) {
        ffi::LLVMRemoveStringAttributeAtIndex(self, AttributeLoc::Function.index(), key.as_ptr(), key.len() as u32);
    }
}

impl Block {
    pub fn as_value(self) -> Value {
        ffi::LLVMBasicBlockAsValue(self)
    }

    pub fn types(self) -> Types {
        self.as_value().types()
    }

    pub fn function(self) -> Value {
        ffi::LLVMGetBasicBlockParent(self)
    }

    pub fn first(self) -> Option<Value> {
        ffi::LLVMGetFirstInstruction(self)
    }

    pub fn instructions(self) -> Vec<Value> {
        list(self.first(), Value::next)
    }

    pub fn terminator(self) -> Option<Value> {
        ffi::LLVMGetBasicBlockTerminator(self)
    }

    pub fn successors(self) -> Vec<Block> {
        let Some(end) = self.terminator() else { return Vec::new() };
        (0..ffi::LLVMGetNumSuccessors(end)).map(|index| ffi::LLVMGetSuccessor(end, index)).collect()
    }

    /// One for each edge.
    pub fn predecessors(self) -> Vec<Block> {
        self.as_value().users().into_iter().filter(|user| user.is_instruction()).map(Value::block).collect()
    }

    /// Moves what comes before `instruction` to a new block, which takes over the edges into this one and
    /// is returned without a terminator. The phis of successors stay right, as this block keeps its end.
    pub fn split_before(self, instruction: Value) -> Block {
        let head = ffi::LLVMInsertBasicBlockInContext(self.types(), self, c"".as_ptr());
        for from in self.predecessors() {
            let edges = from.successors().into_iter().enumerate().filter(|&(_, to)| to == self);
            edges.for_each(|(index, _)| from.terminator().expect("it has an edge").set_successor(index, head));
        }
        let builder = Builder::at_end(head);
        for moved in self.instructions().into_iter().take_while(|&other| other != instruction) {
            builder.insert(moved.detach());
        }
        head
    }
}

/// The blocks that can be reached from `starts` by way of `next`, `starts` included.
pub fn reachable(starts: impl IntoIterator<Item = Block>, next: impl Fn(Block) -> Vec<Block>) -> HashSet<Block> {
    let mut work: Vec<_> = starts.into_iter().collect();
    let mut seen = HashSet::new();
    while let Some(block) = work.pop() {
        if seen.insert(block) {
            work.extend(next(block));
        }
    }
    seen
}
