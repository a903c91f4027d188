//! Which functions may call which, and so which are recursive.

use std::collections::HashSet;

use crate::llvm::{Module, Value};

/// Whether a function calls itself by name, directly or not, and so may panic in its check.
pub fn calls_itself(function: Value) -> bool {
    Calls { pointed_to: Vec::new() }.is_recursive(function)
}

/// The call graph. A call through a pointer may reach any function whose address is taken.
pub struct Calls {
    pub pointed_to: Vec<Value>,
}

impl Calls {
    pub fn of(module: &Module) -> Calls {
        let is_pointed_to = |function: &Value| {
            let takes = |user: Value| !user.is_call() || user.arguments().contains(function);
            !function.is_declaration() && function.users().into_iter().any(takes)
        };
        Calls { pointed_to: module.functions().into_iter().filter(is_pointed_to).collect() }
    }

    pub fn callees(&self, function: Value) -> HashSet<Value> {
        let mut callees = HashSet::new();
        for callee in function.instructions().into_iter().filter_map(Value::callee) {
            if callee.is_function() {
                callees.extend((!callee.is_declaration()).then_some(callee));
            } else if !callee.is_inline_assembly() {
                callees.extend(&self.pointed_to);
            }
        }
        callees
    }

    pub fn recursive(&self, module: &Module) -> Vec<Value> {
        module.functions().into_iter().filter(|&function| self.is_recursive(function)).collect()
    }

    fn is_recursive(&self, function: Value) -> bool {
        if function.users().is_empty() {
            return false;
        }
        let (mut seen, mut pending) = (HashSet::new(), vec![function]);
        while let Some(caller) = pending.pop() {
            pending.extend(self.callees(caller).into_iter().filter(|&callee| seen.insert(callee)));
        }
        seen.contains(&function)
    }
}
