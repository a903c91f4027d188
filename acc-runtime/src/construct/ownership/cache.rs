//! Keeps what inspectors have found, so that a loop is not inspected again while its inputs are unchanged.

use super::tables::Table;
use crate::base::lock;
use acc_kernels::claim::Fit;
use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex};

/// How many outcomes are kept, and how many bytes of tables beyond the last few.
const ENTRIES: usize = 128;
const BYTES: usize = 64 << 20;
const FEW: usize = 4;

/// What an inspection of one array has come to.
#[derive(Clone)]
pub(super) enum Outcome {
    /// A formula for each access of the guess that belongs to the array, by which iterations are apart.
    Fits(Arc<[Option<Fit>]>),
    Table(Arc<Table>),
    /// The elements are numbers, and no iterations are known to meet.
    Relaxed,
    /// Two iterations use this element, and one writes it.
    Meet(usize),
    /// An index, a method or the body reads elements of the vector behind it in a way that is not checked.
    Unchecked,
    Nothing,
}

/// The most recently used first.
static KEPT: Mutex<VecDeque<(Vec<u64>, Outcome)>> = Mutex::new(VecDeque::new());

pub(super) fn find(key: &[u64]) -> Option<Outcome> {
    let mut kept = lock(&KEPT);
    let position = kept.iter().position(|(known, _)| known == key)?;
    let entry = kept.remove(position)?;
    kept.push_front(entry);
    kept.front().map(|(_, outcome)| outcome.clone())
}

pub(super) fn keep(key: Vec<u64>, outcome: &Outcome) {
    let (mut kept, mut bytes, mut tables) = (lock(&KEPT), 0, 0);
    kept.truncate(ENTRIES - 1);
    kept.push_front((key, outcome.clone()));
    kept.retain(|(_, outcome)| {
        let Outcome::Table(table) = outcome else { return true };
        (bytes, tables) = (bytes + table.bytes(), tables + 1);
        tables <= FEW || bytes <= BYTES
    });
}

/// Adds to the uses that were visited in vain for one array of one loop, and returns their number.
pub(super) fn spend(site: &[u64], uses: usize) -> usize {
    static SPENT: Mutex<BTreeMap<Vec<u64>, usize>> = Mutex::new(BTreeMap::new());
    let mut spent = lock(&SPENT);
    let total = spent.entry(site.to_vec()).or_default();
    *total += uses;
    *total
}
