//! Takes the positions of panics out of the IR, so that a kernel stays the same when lines are added above it.
//!
//! A `Location` that only ever gets to a sink is emptied, and its name tells the position. One that a kernel may read,
//! through `Location::caller`, stays as it is.

use std::collections::{HashMap, HashSet};

use acc_kernels::gpu::fault::Sink;

use super::message::Position;
use super::sinks::sinks;
use crate::ir::constants::{self, Address};
use crate::llvm::{Linkage, Module, Opcode, TypeKind, Value};

/// The position follows this in a crate's module, and its index in a kernel's.
const DETACHED: &str = "acc.location.";

/// A file's name and its length, a line and a column.
const LOCATION_BYTES: u64 = 24;

/// Parts of the paths of files that a user does not edit. All kernels share the messages for them.
const LIBRARIES: [&str; 4] = ["/rustc/", "/rustlib/", "acc-kernels", "acc-runtime"];

/// Moves each position that it can from a constant to its name. The locals of the module are in registers.
pub fn detach(module: &Module) {
    let panics = sinks(module).into_iter().filter(|(_, kind, _)| kind.sink() == Sink::Panic);
    let mut uses = Uses { panics: panics.map(|(function, ..)| function).collect(), known: HashMap::new() };
    for variable in module.variables() {
        let ty = variable.value_type();
        let may_be_location = variable.linkage() == Linkage::PRIVATE
            && ty.kind() == TypeKind::Struct
            && module.size_of(ty) == LOCATION_BYTES;
        if !may_be_location || !uses.only_panic(variable) {
            continue;
        }
        let is_edited = |position: &String| !LIBRARIES.iter().any(|library| position.contains(library));
        let Some(position) = constant(module, variable, variable).filter(is_edited) else { continue };
        let name = format!("{DETACHED}{position}");
        match module.variable(&name) {
            Some(equal) => variable.replace_uses(equal),
            None => variable.set_initializer(Some(ty.zero())).set_name(&name),
        }
    }
}

/// Numbers the detached positions of one kernel, and returns them in that order.
pub fn take(module: &Module) -> Vec<String> {
    let mut positions = Vec::new();
    for variable in module.variables() {
        if let Some(position) = variable.name().strip_prefix(DETACHED) {
            variable.set_name(&format!("{DETACHED}{}", positions.len()));
            positions.push(position.to_owned());
        }
    }
    positions
}

/// The position that the instruction `at` finds in a `Location`, if that is a constant.
pub(super) fn read(module: &Module, location: Value, at: Value) -> Option<Position> {
    match location.name().strip_prefix(DETACHED) {
        Some(index) => index.parse().ok().map(Position::Detached),
        None => constant(module, location, at).map(Position::Fixed),
    }
}

/// `file:line:column`.
fn constant(module: &Module, location: Value, at: Value) -> Option<String> {
    let location = Address::of(module, location);
    let word = |offset| location.plus(offset).word(module, at);
    let file = constants::text(module, word(0)?, word(8)?.as_u64()?)?;
    let position = word(16)?.as_u64()?;
    Some(format!("{file}:{}:{}", position as u32, position >> 32))
}

/// Follows a pointer through the parameters that `#[track_caller]` adds.
struct Uses {
    panics: HashSet<Value>,
    known: HashMap<Value, bool>,
}

impl Uses {
    /// Whether a pointer is used for nothing but the last argument of a panic.
    fn only_panic(&mut self, pointer: Value) -> bool {
        if let Some(&known) = self.known.get(&pointer) {
            return known;
        }
        // A pointer that goes round in a cycle is given up on.
        self.known.insert(pointer, false);
        let answer = pointer.users().into_iter().all(|user| self.passes_on(user, pointer));
        self.known.insert(pointer, answer);
        answer
    }

    fn passes_on(&mut self, user: Value, pointer: Value) -> bool {
        let Some(callee) = user.callee() else { return user.is(Opcode::PHI) && self.only_panic(user) };
        let arguments = user.arguments();
        if !callee.is_function() || arguments.iter().position(|&one| one == pointer) != arguments.len().checked_sub(1) {
            return false;
        }
        match callee.parameters().pop() {
            _ if callee.is_declaration() => self.panics.contains(&callee),
            parameter => parameter.is_some_and(|parameter| self.only_panic(parameter)),
        }
    }
}
