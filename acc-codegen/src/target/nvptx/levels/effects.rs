//! What each instruction does to memory that other threads see, and which locals become such memory.
//!
//! A local stays in each thread's own memory wherever that works: in a single mode all threads write the same to their
//! copies, with no guard and no barrier.

use super::atomic::Atomic;
use super::callees::{Callees, is_inert};
use super::flow::Flow;
use super::markers::operation;
use super::mode::Mode;
use super::pointers::{Object, Objects, PointsTo, grow};
use crate::llvm::{AttributeLoc, Opcode, Value};
use std::collections::{BTreeSet, HashMap};

/// Accesses to memory.
#[derive(Clone, Default, PartialEq)]
pub struct Accesses {
    pub reads: Objects,
    pub writes: Objects,
    /// It must keep its place among all other accesses, as a fence does.
    pub orders: bool,
}

impl Accesses {
    pub fn is_empty(&self) -> bool {
        self.reads.is_empty() && self.writes.is_empty() && !self.orders
    }

    pub fn conflicts(&self, other: &Accesses) -> bool {
        let disturbs = |a: &Accesses, b: &Accesses| {
            a.orders && !b.is_empty() || !a.writes.is_disjoint(&b.reads) || !a.writes.is_disjoint(&b.writes)
        };
        disturbs(self, other) || disturbs(other, self)
    }

    pub fn add(&mut self, other: &Accesses) {
        self.reads.extend(&other.reads);
        self.writes.extend(&other.writes);
        self.orders |= other.orders;
    }
}

#[derive(Default)]
pub struct Effect {
    pub accesses: Accesses,
    /// In a single mode only the leader may do it.
    pub once: bool,
    /// It is a call that may end the thread.
    pub panics: bool,
}

pub struct Effects {
    pub pointers: PointsTo,
    /// For each local, the mode in which it is declared.
    owners: Vec<Mode>,
    /// The locals of which a gang or worker has one copy.
    shared: BTreeSet<usize>,
    effects: HashMap<Value, Effect>,
}

impl Effects {
    pub fn new(kernel: Value, flow: &Flow) -> Effects {
        let pointers = PointsTo::new(kernel);
        let owners = pointers.locals.iter().map(|&local| owner(local, flow)).collect();
        let mut this = Effects { pointers, owners, shared: BTreeSet::new(), effects: HashMap::new() };
        let mut callees = Callees::default();
        for instruction in kernel.instructions() {
            if let Some(effect) = this.describe(instruction, &mut callees) {
                this.effects.insert(instruction, effect);
            }
        }
        while this.share_more(flow) {}
        let mut effects = std::mem::take(&mut this.effects);
        for effect in effects.values_mut() {
            effect.accesses.reads.retain(|&object| this.is_visible(object));
            effect.accesses.writes.retain(|&object| this.is_visible(object));
            effect.once |= !effect.accesses.writes.is_empty();
        }
        effects.retain(|_, effect| effect.once || effect.panics || !effect.accesses.is_empty());
        Effects { effects, ..this }
    }

    /// Nothing for an instruction that concerns its own thread alone.
    pub fn of(&self, instruction: Value) -> Option<&Effect> {
        self.effects.get(&instruction)
    }

    /// The parameters whose arrays the kernel writes.
    pub fn written_anchors(&self) -> impl Iterator<Item = usize> {
        let writes = self.effects.values().flat_map(|effect| &effect.accesses.writes);
        writes.filter_map(|object| if let Object::Anchor(index) = *object { Some(index) } else { None })
    }

    /// The `alloca`s of which there is one per gang or per worker.
    pub fn shared_locals(&self, mode: Mode) -> impl Iterator<Item = Value> {
        self.shared.iter().filter(move |&&index| self.owners[index] == mode).map(|&index| self.pointers.locals[index])
    }

    pub fn is_private(&self, object: Object) -> bool {
        matches!(object, Object::Local(index) if !self.shared.contains(&index))
    }

    fn is_visible(&self, object: Object) -> bool {
        object != Object::Constant && !self.is_private(object)
    }

    fn share(&mut self, objects: Objects) -> bool {
        let locals = objects.into_iter().filter_map(|object| match object {
            Object::Local(index) if self.owners[index] != Mode::Thread => Some(index),
            _ => None,
        });
        grow(&mut self.shared, locals)
    }

    /// Shares the locals that only the leader would write, and those whose address one thread would hand to others.
    fn share_more(&mut self, flow: &Flow) -> bool {
        let mut more = Objects::new();
        for (&instruction, effect) in &self.effects {
            let guarded = effect.once || effect.accesses.writes.iter().any(|&object| self.is_visible(object));
            if guarded && flow.mode(instruction.block()) != Mode::Thread {
                more.extend(&effect.accesses.writes);
                more.extend(self.pointers.targets(instruction));
            }
        }
        let visible = self.pointers.contents().filter(|&(object, _)| self.is_visible(object));
        more.extend(visible.flat_map(|(_, targets)| targets));
        self.share(more)
    }

    /// An address that nothing is known of is taken to be in device memory.
    fn place(&self, address: Value) -> Objects {
        Some(self.pointers.targets(address)).filter(|targets| !targets.is_empty()).unwrap_or([Object::Outside].into())
    }

    fn describe(&mut self, instruction: Value, callees: &mut Callees) -> Option<Effect> {
        let mut effect = Effect::default();
        if let Some(atomic) = Atomic::of(instruction) {
            let place = atomic.address.map(|address| self.place(address)).unwrap_or_default();
            // Lanes may update an atomic through a shared reference, which the macros do not see as a write.
            self.share(place.clone());
            *(if atomic.values.is_empty() { &mut effect.accesses.reads } else { &mut effect.accesses.writes }) = place;
            // Even a load: threads that each did it could see different values and go different ways.
            (effect.once, effect.accesses.orders) = (true, atomic.is_ordered());
            return Some(effect);
        }
        match instruction.opcode()? {
            Opcode::LOAD => {
                effect.accesses.reads = self.place(instruction.operand(0));
                effect.once = instruction.is_volatile() && effect.accesses.reads.iter().any(|&at| !self.is_private(at));
            }
            Opcode::STORE => effect.accesses.writes = self.place(instruction.operand(1)),
            Opcode::CALL => return self.describe_call(instruction, callees),
            _ => return None,
        }
        Some(effect)
    }

    fn describe_call(&mut self, call: Value, callees: &mut Callees) -> Option<Effect> {
        let (callee, mut effect) = (call.callee()?, Effect::default());
        let name = callee.name();
        if operation(call).as_deref() == Some("share") {
            self.share(self.pointers.targets(call.operand(0)));
        }
        if is_inert(callee) {
            return None;
        }
        if name.starts_with("llvm.mem") {
            effect.accesses.writes = self.place(call.operand(0));
            if !name.starts_with("llvm.memset") {
                effect.accesses.reads = self.place(call.operand(1));
            }
            return Some(effect);
        }
        let summary = callees.summary(callee);
        effect.accesses.reads = self.pointers.reach(call);
        if summary.writes {
            effect.accesses.writes = effect.accesses.reads.clone();
        }
        if summary.foreign {
            effect.accesses.writes.insert(Object::Outside);
        }
        let returns = !callee.is_function() || !callee.has_attribute(AttributeLoc::Function, "noreturn");
        effect.panics = summary.panics && returns;
        Some(effect)
    }
}

/// The outermost mode in which a local is named. Its address can only have been taken there or further in.
fn owner(local: Value, flow: &Flow) -> Mode {
    let users = local.users().into_iter().filter(|&user| !is_lifetime_marker(user));
    users.map(|user| flow.mode(user.block())).min().unwrap_or(Mode::Thread)
}

pub fn is_lifetime_marker(instruction: Value) -> bool {
    instruction.callee().is_some_and(|callee| callee.name().starts_with("llvm.lifetime."))
}
