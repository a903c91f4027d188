//! Which objects each value may point into: inclusion-based, without regard to fields or to control flow.
//!
//! Integers and aggregates are followed too, since rustc moves pointers in them.

use super::atomic::Atomic;
use super::callees::is_inert;
use crate::llvm::{AttributeLoc, Opcode, TypeKind, Value};
use std::collections::{BTreeSet, HashMap};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Object {
    /// Constants and the parameter block.
    Constant,
    /// All device memory that has no name of its own here.
    Outside,
    /// The array behind the kernel's `noalias` parameter of this index.
    Anchor(usize),
    /// The element of [`PointsTo::locals`] with this index.
    Local(usize),
}

pub type Objects = BTreeSet<Object>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node {
    Value(Value),
    /// All that the call can reach from its arguments.
    Reach(Value),
}

enum Rule {
    Copy { to: Node, from: Node },
    Load { to: Node, address: Node },
    Store { address: Node, from: Node },
}

#[derive(Default)]
pub struct PointsTo {
    /// The kernel's `alloca`s.
    pub locals: Vec<Value>,
    targets: HashMap<Node, Objects>,
    contents: std::collections::BTreeMap<Object, Objects>,
    rules: Vec<Rule>,
}

impl PointsTo {
    pub fn new(kernel: Value) -> PointsTo {
        let mut this = PointsTo::default();
        for (index, parameter) in kernel.parameters().into_iter().enumerate() {
            let object = match index {
                0 => Object::Constant,
                _ if kernel.has_attribute(AttributeLoc::Parameter(index), "noalias") => Object::Anchor(index),
                _ => Object::Outside,
            };
            this.seed(parameter, object);
        }
        kernel.instructions().into_iter().for_each(|instruction| this.describe(instruction));
        let rules = std::mem::take(&mut this.rules);
        while rules.iter().fold(false, |grew, rule| this.apply(rule) | grew) {}
        this
    }

    pub fn targets(&self, value: Value) -> Objects {
        self.get(Node::Value(value))
    }

    /// The objects that a call can reach from its arguments.
    pub fn reach(&self, call: Value) -> Objects {
        self.get(Node::Reach(call))
    }

    /// Each object that has had pointers stored in it, with their targets.
    pub fn contents(&self) -> impl Iterator<Item = (Object, &Objects)> {
        self.contents.iter().map(|(&object, targets)| (object, targets))
    }

    fn get(&self, node: Node) -> Objects {
        self.targets.get(&node).cloned().unwrap_or_default()
    }

    fn seed(&mut self, value: Value, object: Object) {
        self.targets.entry(Node::Value(value)).or_default().insert(object);
    }

    fn node(&mut self, value: Value) -> Node {
        let mut base = value;
        while base.is_constant_expression() {
            base = base.operand(0);
        }
        if base.is_variable() {
            self.seed(value, if base.is_immutable() { Object::Constant } else { Object::Outside });
        }
        Node::Value(value)
    }

    fn copy(&mut self, to: Node, from: Value) {
        if can_hold_pointer(from) {
            let from = self.node(from);
            self.rules.push(Rule::Copy { to, from });
        }
    }

    fn load(&mut self, result: Value, address: Value) {
        let address = self.node(address);
        if can_hold_pointer(result) {
            self.rules.push(Rule::Load { to: Node::Value(result), address });
        }
    }

    fn store(&mut self, address: Value, value: Value) {
        let (address, from) = (self.node(address), self.node(value));
        if can_hold_pointer(value) {
            self.rules.push(Rule::Store { address, from });
        }
    }

    fn describe(&mut self, instruction: Value) {
        let result = Node::Value(instruction);
        if let Some(atomic) = Atomic::of(instruction) {
            if let Some(address) = atomic.address {
                self.load(instruction, address);
                atomic.values.into_iter().for_each(|value| self.store(address, value));
            }
            return;
        }
        match instruction.opcode() {
            Some(Opcode::ALLOCA) => {
                self.seed(instruction, Object::Local(self.locals.len()));
                self.locals.push(instruction);
            }
            Some(Opcode::LOAD) => self.load(instruction, instruction.operand(0)),
            Some(Opcode::STORE) => self.store(instruction.operand(1), instruction.operand(0)),
            Some(Opcode::GEP) => self.copy(result, instruction.operand(0)),
            Some(Opcode::CALL) => self.describe_call(instruction),
            _ if can_hold_pointer(instruction) => {
                instruction.operands().into_iter().for_each(|operand| self.copy(result, operand));
            }
            _ => {}
        }
    }

    fn describe_call(&mut self, call: Value) {
        let (callee, arguments) = (call.callee().expect("it is a call"), call.arguments());
        let (result, reach) = (Node::Value(call), Node::Reach(call));
        let name = callee.name();
        if name.starts_with("llvm.mem") {
            let (to, from) = (self.node(arguments[0]), self.node(arguments[1]));
            self.rules.extend([Rule::Load { to: reach, address: from }, Rule::Store { address: to, from: reach }]);
        } else if name == "acc.globals" {
            self.seed(call, Object::Outside);
        } else if callee.is_function() && (callee.is_intrinsic() || is_inert(callee)) {
            arguments.into_iter().for_each(|argument| self.copy(result, argument));
        } else {
            // Every 64-bit load from device memory could be an address, but one that is passed as a number is not used.
            let addresses = arguments.into_iter().filter(|argument| argument.ty().kind() != TypeKind::Integer);
            addresses.for_each(|argument| self.copy(reach, argument));
            self.rules.push(Rule::Load { to: reach, address: reach });
            if !callee.is_function() || !callee.has_attribute(AttributeLoc::Function, "noreturn") {
                self.rules
                    .extend([Rule::Store { address: reach, from: reach }, Rule::Copy { to: result, from: reach }]);
                self.seed(call, Object::Outside);
            }
        }
    }

    /// Says whether anything was learnt.
    fn apply(&mut self, rule: &Rule) -> bool {
        match *rule {
            Rule::Copy { to, from } => self.add(to, self.get(from)),
            Rule::Load { to, address } => {
                let mut found = Objects::new();
                for object in self.get(address) {
                    found.extend(self.contents.get(&object).into_iter().flatten());
                    if !matches!(object, Object::Local(_)) {
                        found.insert(Object::Outside);
                    }
                }
                self.add(to, found)
            }
            Rule::Store { address, from } => {
                let values = self.get(from);
                // Device memory outlives the kernel, so it holds no address of a local and none of an anchor.
                let locals = self.get(address).into_iter().filter(|object| matches!(object, Object::Local(_)));
                locals.fold(false, |grew, local| grow(self.contents.entry(local).or_default(), values.clone()) | grew)
            }
        }
    }

    fn add(&mut self, node: Node, objects: Objects) -> bool {
        !objects.is_empty() && grow(self.targets.entry(node).or_default(), objects)
    }
}

/// Adds to a set, and says whether it grew.
pub fn grow<T: Ord>(set: &mut BTreeSet<T>, more: impl IntoIterator<Item = T>) -> bool {
    let before = set.len();
    set.extend(more);
    set.len() > before
}

fn can_hold_pointer(value: Value) -> bool {
    match value.ty().kind() {
        TypeKind::Integer => !value.is_integer_constant() && value.ty().bits() >= Some(64),
        TypeKind::Pointer | TypeKind::Struct | TypeKind::Array | TypeKind::Vector => true,
        _ => false,
    }
}
