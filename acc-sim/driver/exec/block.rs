//! A block: the order of its warps, and its barriers.

use super::step::{Common, Step};
use super::warp::{Parked, Warp};
use super::{Grid, Result, coordinates};
use crate::program::{Action, Barrier, Row, Tally, lanes};
use crate::race::{BlockOrder, Party};
use crate::status::{Fault, ILLEGAL_INSTRUCTION, LAUNCH_FAILED};
use crate::storage::Storage;

/// How often a block's warps may spin before other blocks get a turn.
const SPINNING_ROUNDS: u32 = 8;

#[derive(Default)]
struct Arrivals {
    parties: Vec<Party>,
    threads: Option<u32>,
    voters: u32,
    votes: u32,
}

pub struct Block {
    common: Common,
    warps: Vec<Warp>,
    barriers: [Arrivals; 16],
}

fn barrier_of<'a>(grid: &Grid<'a>, parked: &Parked) -> &'a Barrier {
    match &grid.program.ops[parked.group.pc as usize - 1].action {
        Action::Barrier(barrier) => barrier,
        _ => unreachable!("lanes park just after a barrier"),
    }
}

impl Block {
    pub fn new(grid: &Grid) -> Self {
        let shared =
            Storage::device(grid.shared_bytes() as usize, grid.settings.check).expect("shared memory is small");
        let warps = (0..grid.launch.thread_count().div_ceil(32)).map(|index| Warp::new(index, grid.launch)).collect();
        let common = Common { position: [0; 3], shared, order: BlockOrder::default() };
        Self { common, warps, barriers: Default::default() }
    }

    pub fn start(&mut self, grid: &Grid, index: u64, serial: u32) {
        self.common.position = coordinates(index, grid.launch.grid);
        self.common.shared.forget();
        self.common.order = BlockOrder::new(serial);
        self.barriers = Default::default();
        self.warps.iter_mut().for_each(|warp| warp.start(grid.entry()));
    }

    /// Returns whether the block has finished; if not, it is spinning.
    pub fn run(&mut self, grid: &mut Grid) -> Result<bool> {
        let order = &mut std::array::from_fn::<_, 32, _>(|index| index)[..self.warps.len()];
        let mut rounds = 0;
        while rounds < SPINNING_ROUNDS {
            grid.random.shuffle(order);
            let (mut moved, mut spun) = (false, false);
            for &index in &*order {
                let warp = &mut self.warps[index];
                warp.ready.append(&mut warp.asleep);
                if warp.ready.is_empty() {
                    continue;
                }
                while let Some(group) = warp.next_group(grid.program) {
                    Step::new(grid, &mut self.common, warp, group).run()?;
                }
                (moved, spun) = (true, spun || !warp.asleep.is_empty());
                self.arrive(grid, index)?;
                (0..self.barriers.len()).for_each(|id| self.release_if_complete(grid, id));
            }
            if self.warps.iter().all(|warp| warp.live == 0) {
                return Ok(true);
            }
            if !moved {
                return Err(self.deadlock(grid));
            }
            rounds += u32::from(spun);
        }
        Ok(false)
    }

    /// A warp arrives at a barrier once all its lanes that have not exited are there.
    fn arrive(&mut self, grid: &mut Grid, index: usize) -> Result {
        let warp = &mut self.warps[index];
        let Some(first) = warp.parked.first() else { return Ok(()) };
        let here = || warp.parked.iter().filter(|parked| parked.id == first.id);
        if here().fold(0, |mask, parked| mask | parked.group.mask) != warp.live {
            return Ok(());
        }
        if here().any(|parked| parked.group.pc != first.group.pc)
            && let Some(aligned) = here().find(|parked| barrier_of(grid, parked).aligned)
        {
            let group = aligned.group.clone();
            let step = Step::new(grid, &mut self.common, warp, group);
            let what = "lanes of one warp reach an aligned barrier at different instructions; use `barrier.sync`";
            return Err(step.fault(ILLEGAL_INSTRUCTION, step.group.mask, what));
        }
        let (arrivals, waited) = (&mut self.barriers[first.id as usize], barrier_of(grid, first).waits);
        arrivals.parties.push(Party { warp: warp.index, lanes: u32::MAX, waited });
        arrivals.threads = first.threads;
        arrivals.voters += warp.live.count_ones();
        arrivals.votes += here().map(|parked| parked.votes.count_ones()).sum::<u32>();
        if !waited {
            warp.ready.extend(warp.parked.drain(..).map(|parked| parked.group));
        }
        Ok(())
    }

    fn release_if_complete(&mut self, grid: &Grid, id: usize) {
        let arrivals = &self.barriers[id];
        if arrivals.parties.is_empty() {
            return;
        }
        let present = arrivals.parties.iter().fold(0u32, |mask, party| mask | 1 << party.warp);
        let everyone = self.warps.iter().all(|warp| warp.live == 0 || present >> warp.index & 1 == 1);
        // A barrier that waits only for exited threads is released.
        let wanted = arrivals.threads.map_or(self.warps.len(), |threads| threads as usize / 32);
        if arrivals.parties.len() < wanted && !(everyone && wanted <= self.warps.len()) {
            return;
        }
        let Arrivals { parties, voters, votes, .. } = std::mem::take(&mut self.barriers[id]);
        if everyone && parties.iter().all(|party| party.waited) {
            self.common.order.all_met();
        } else {
            self.common.order.some_met(&parties);
        }
        for party in parties.iter().filter(|party| party.waited) {
            let warp = &mut self.warps[party.warp as usize];
            while let Some(parked) = warp.parked.pop() {
                if let Some((tally, to, _)) = barrier_of(grid, &parked).reduction {
                    let result = match tally {
                        Tally::Count => votes,
                        Tally::All => (votes == voters).into(),
                        Tally::Any => (votes > 0).into(),
                    };
                    let row: Row = [result.into(); 32];
                    warp.write(parked.group.frame.register(to), parked.group.mask, &row, 0);
                }
                warp.ready.push(parked.group);
            }
        }
    }

    fn deadlock(&self, grid: &Grid) -> Box<Fault> {
        let mut places = std::collections::BTreeMap::<_, Vec<u32>>::new();
        for warp in &self.warps {
            let at_barriers = warp.parked.iter().map(|parked| (&parked.group, format!("barrier {}", parked.id)));
            let in_warps = warp.meeting.iter().map(|(group, members)| (group, format!("lanes {members:#010x}")));
            for (group, what) in at_barriers.chain(in_warps) {
                let threads = places.entry((grid.program.ops[group.pc as usize - 1].line, what)).or_default();
                threads.extend(lanes(group.mask).map(|lane| warp.index * 32 + lane as u32));
            }
        }
        let mut message = format!("a barrier cannot complete\n  in kernel `{}`", grid.launch.name);
        for ((line, what), threads) in places {
            let (count, first) = (threads.len(), grid.describe_thread(self.common.order.serial, threads[0]));
            message += &format!("\n  {count} threads wait for {what} at PTX line {line}, among them {first}");
        }
        Box::new(Fault { status: LAUNCH_FAILED, message })
    }
}
