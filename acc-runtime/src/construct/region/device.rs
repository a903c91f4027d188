//! A compute region on a device with a memory of its own.

use crate::backend::{Address, Launch};
use crate::base::error::Result;
use crate::data::{Name, Span};
use crate::events::{Edge, RuntimeEvent};
use crate::memory::globals::directory;
use crate::memory::{Access, Block, Clause, Key, LockedDevice, overlap};
use crate::state::Operation;
use std::collections::HashMap;
use std::mem::MaybeUninit;
use std::ops::Range;

/// What a region has of one mapping.
#[derive(Default)]
pub(super) struct Held {
    /// The attach actions to undo.
    attachments: usize,
    /// The host memory that `copy` and `copyout` clauses name.
    pub copy_out: Vec<Range<usize>>,
    pub implicit: bool,
}

/// What a region holds until it ends.
#[derive(Default)]
pub(super) struct Holdings {
    pub mappings: HashMap<Key, Held>,
    /// The host memory of each explicit clause, and whether its elements are deep.
    pub clauses: Vec<(Range<usize>, Clause, bool)>,
    /// The device memory that the kernels use.
    pub accesses: Vec<Access>,
    scratch: Vec<Block>,
}

impl Holdings {
    /// Counts once for the whole region, however many clauses and windows use the mapping.
    pub fn hold(&mut self, work: &mut LockedDevice<'_>, key: Key) -> &mut Held {
        self.mappings.entry(key).or_insert_with(|| {
            work.state.table[key].computing += 1;
            Held::default()
        })
    }

    pub fn enter(
        &mut self,
        work: &mut LockedDevice<'_>,
        name: Name,
        clause: Clause,
        zero: bool,
        buffer: Span,
    ) -> Result<Option<Key>> {
        let Some(key) = work.enter(name, clause, zero, buffer)? else { return Ok(None) };
        let held = self.hold(work, key);
        held.attachments += 1;
        held.implicit = name.implicit;
        held.copy_out.extend(clause.copies_out().then(|| buffer.host()));
        Ok(Some(key))
    }

    pub fn scratch(&mut self, work: &mut LockedDevice<'_>, bytes: usize, align: usize) -> Result<Address> {
        let block = work.allocate(bytes.max(1), align)?;
        let address = block.aligned(align);
        self.accesses.push(Access { range: block.range(), write: true });
        self.scratch.push(block);
        Ok(address)
    }
}

/// How far a region has come, for the events that bracket its data actions.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Stage {
    Entering,
    Running,
    Exiting,
    /// It is a part of a region that has the events.
    Silent,
}

pub(super) struct DeviceRegion {
    pub operation: Operation,
    pub holdings: Holdings,
    stage: Stage,
}

impl DeviceRegion {
    pub fn new(operation: Operation, silent: bool) -> Self {
        if !silent {
            operation.context.emit(|| RuntimeEvent::EnterData(Edge::Start));
        }
        Self { operation, holdings: Holdings::default(), stage: if silent { Stage::Silent } else { Stage::Entering } }
    }

    pub fn entered(&mut self) {
        self.reach(Stage::Running);
    }

    fn reach(&mut self, stage: Stage) {
        for (passed, event) in [
            (Stage::Running, RuntimeEvent::EnterData(Edge::End)),
            (Stage::Exiting, RuntimeEvent::ExitData(Edge::Start)),
        ] {
            if self.stage < passed && passed <= stage {
                self.stage = passed;
                self.operation.context.emit(|| event);
            }
        }
    }

    pub fn enter(&mut self, name: Name, clause: Clause, zero: bool, data: Span) -> Result<()> {
        self.holdings.clauses.push((data.host(), clause, data.kind.is_deep()));
        self.operation.run(|work| {
            data.buffers()?
                .into_iter()
                .try_for_each(|buffer| self.holdings.enter(work, name, clause, zero, buffer).map(drop))
        })
    }

    pub fn scratch(&mut self, bytes: usize, align: usize) -> Result<Address> {
        self.operation.run(|work| self.holdings.scratch(work, bytes, align))
    }

    pub fn ticket(&mut self) -> Result<Address> {
        self.operation.run(|work| {
            let index = work.queue;
            let block = match work.state.queues.all[index].ticket.take() {
                Some(block) => block,
                None => work.allocate(size_of::<u32>(), align_of::<u32>())?,
            };
            let address = work.state.queues.all[index].ticket.insert(block).address;
            if !work.state.queues.all[index].ticket_is_zero {
                work.zero(address, size_of::<u32>())?;
                // An async kernel may panic, and so leave any count, before the host hears of it.
                work.state.queues.all[index].ticket_is_zero = work.context.queue.is_none();
            }
            Ok(address)
        })
    }

    pub fn download(&self, from: Address, to: &mut [MaybeUninit<u8>]) -> Result<()> {
        // A kernel that panicked has left no values, so its failure must be seen before anything is stored.
        self.operation.synchronize()?;
        self.operation.run(|work| work.download(Name { text: "", implicit: true }, from, Span::of_mut(to)))
    }

    /// # Safety
    /// As for `Region::launch`.
    pub unsafe fn launch(&mut self, launch: &Launch<'_>) -> Result<()> {
        self.reach(Stage::Running);
        self.operation.run(|work| {
            for key in directory::refresh(work, &mut self.holdings.accesses)? {
                self.holdings.hold(work, key);
            }
            let (device, context, queue) = (work.device(), work.context, work.queue);
            work.state.queues.submit(device, queue, &self.holdings.accesses, |stream| {
                // SAFETY: the region holds the kernel's memory, and `submit` has put its accesses in order.
                context.around(|edge| RuntimeEvent::Launch(edge, launch), || unsafe { device.launch(stream, launch) })
            })
        })?;
        self.operation.finish()
    }

    /// Downloads the parts of `data` that a clause copies out and that nothing else keeps present.
    pub fn copy_out(&mut self, text: &'static str, data: Span) -> Result<()> {
        self.reach(Stage::Exiting);
        self.operation.run(|work| {
            for buffer in data.buffers()? {
                let last = work.state.table.overlapping(buffer.host()).filter(|mapping| mapping.references() == 1);
                for key in last.map(|mapping| mapping.host.start).collect::<Vec<_>>() {
                    let Some(held) = self.holdings.mappings.get_mut(&key) else { continue };
                    let name = Name { text, implicit: held.implicit };
                    for wanted in held.copy_out.iter_mut().filter(|wanted| overlap(wanted, &buffer.host())) {
                        let part = buffer.part(buffer.indices_within(wanted));
                        let address = work.state.table[key].typed_address(name, part)?;
                        work.download(name, address, part)?;
                        if part.host() == *wanted {
                            *wanted = 0..0;
                        }
                    }
                }
            }
            Ok(())
        })
    }
}

impl Drop for DeviceRegion {
    fn drop(&mut self) {
        self.reach(Stage::Exiting);
        let Holdings { mappings, scratch, .. } = std::mem::take(&mut self.holdings);
        let released = self.operation.run(|work| {
            for (key, held) in mappings {
                let mapping = &mut work.state.table[key];
                mapping.computing -= 1;
                mapping.attachments = mapping.attachments.saturating_sub(held.attachments);
                work.delete_if_unused(key);
            }
            scratch.into_iter().for_each(|block| work.recycle(block));
            Ok(())
        });
        let finished = self.operation.finish();
        if self.stage != Stage::Silent {
            self.operation.context.emit(|| RuntimeEvent::ExitData(Edge::End));
        }
        self.operation.context.origin.check_in_drop(released.and(finished));
    }
}
