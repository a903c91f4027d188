//! A map from addresses, in two levels of sorted arrays.
//!
//! With a million entries a `BTreeMap` has seven levels, and a look-up waits for memory at most of them. Here the upper
//! level stays in cache, and a leaf's marks lead to the few lines that must be fetched, all at once.

use std::ops::{Index, IndexMut};

/// The entries from one mark to the next, and the marks of a full leaf.
const RUN: usize = 8;
const MARKS: usize = 16;

struct Leaf<V> {
    /// The first key of each run, then `usize::MAX`.
    marks: [usize; MARKS],
    entries: Vec<(usize, V)>,
}

impl<V> Leaf<V> {
    fn new(entries: Vec<(usize, V)>) -> Self {
        Self { marks: std::array::from_fn(|run| entries.get(run * RUN).map_or(usize::MAX, |entry| entry.0)), entries }
    }

    /// Changes the entries, and marks them again.
    fn change<R>(&mut self, change: impl FnOnce(&mut Vec<(usize, V)>) -> R) -> R {
        let result = change(&mut self.entries);
        *self = Self::new(std::mem::take(&mut self.entries));
        result
    }

    /// The place of the greatest key up to `key`, which is not below the first.
    #[inline]
    fn place(&self, key: usize) -> usize {
        let start = RUN * self.marks[1..].iter().filter(|&&mark| mark <= key.min(usize::MAX - 1)).count();
        start + self.entries[start + 1..].iter().take(RUN - 1).filter(|entry| entry.0 <= key).count()
    }
}

pub(crate) struct Sorted<V> {
    /// The first key of each leaf. No leaf is empty.
    firsts: Vec<usize>,
    leaves: Vec<Leaf<V>>,
}

impl<V> Default for Sorted<V> {
    fn default() -> Self {
        Self { firsts: Vec::new(), leaves: Vec::new() }
    }
}

impl<V> Sorted<V> {
    /// The leaf and the place of the greatest key up to `key`.
    #[inline]
    fn place(&self, key: usize) -> Option<(usize, usize)> {
        let leaf = self.firsts.partition_point(|&first| first <= key).checked_sub(1)?;
        Some((leaf, self.leaves[leaf].place(key)))
    }

    fn place_of(&self, key: usize) -> (usize, usize) {
        self.place(key).filter(|&(leaf, at)| self.leaves[leaf].entries[at].0 == key).expect("keys come from the map")
    }

    /// The value of the greatest key up to `key`.
    #[inline]
    pub fn last_up_to(&self, key: usize) -> Option<&V> {
        self.place(key).map(|(leaf, at)| &self.leaves[leaf].entries[at].1)
    }

    /// The values of the keys below `end`, from the last to the first.
    pub fn back_from(&self, end: usize) -> impl Iterator<Item = &V> {
        end.checked_sub(1).and_then(|last| self.place(last)).into_iter().flat_map(|(leaf, at)| {
            let earlier = self.leaves[..leaf].iter().flat_map(|leaf| &leaf.entries);
            earlier.chain(&self.leaves[leaf].entries[..=at]).rev().map(|entry| &entry.1)
        })
    }

    pub fn keys(&self) -> impl Iterator<Item = usize> {
        self.leaves.iter().flat_map(|leaf| &leaf.entries).map(|entry| entry.0)
    }

    /// Adds a key that the map does not have, and that is not `usize::MAX`.
    pub fn insert(&mut self, key: usize, value: V) {
        if self.leaves.is_empty() {
            self.firsts.push(key);
            return self.leaves.push(Leaf::new(vec![(key, value)]));
        }
        let (number, at) = self.place(key).map_or((0, 0), |(leaf, at)| (leaf, at + 1));
        let leaf = &mut self.leaves[number];
        leaf.change(|entries| entries.insert(at, (key, value)));
        self.firsts[number] = leaf.marks[0];
        if leaf.entries.len() == RUN * MARKS {
            let upper = Leaf::new(leaf.change(|entries| entries.split_off(RUN * MARKS / 2)));
            self.firsts.insert(number + 1, upper.marks[0]);
            self.leaves.insert(number + 1, upper);
        }
    }

    pub fn remove(&mut self, key: usize) -> V {
        let (number, at) = self.place_of(key);
        let leaf = &mut self.leaves[number];
        let (_, value) = leaf.change(|entries| entries.remove(at));
        if let Some(&(first, _)) = leaf.entries.first() {
            self.firsts[number] = first;
        } else {
            self.firsts.remove(number);
            self.leaves.remove(number);
        }
        value
    }
}

impl<V> Index<usize> for Sorted<V> {
    type Output = V;

    fn index(&self, key: usize) -> &V {
        let (leaf, at) = self.place_of(key);
        &self.leaves[leaf].entries[at].1
    }
}

impl<V> IndexMut<usize> for Sorted<V> {
    fn index_mut(&mut self, key: usize) -> &mut V {
        let (leaf, at) = self.place_of(key);
        &mut self.leaves[leaf].entries[at].1
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::BTreeSet;

    #[test]
    fn it_agrees_with_a_tree_as_it_grows_and_empties() {
        let (mut map, mut tree) = (Sorted::default(), BTreeSet::new());
        for key in (0..2000).map(|step| (step * 761 + 900) % 2000 * 2).chain((0..2000).map(|step| step * 2)) {
            if tree.insert(key) {
                map.insert(key, key);
                assert_eq!(map[key], key);
            } else {
                assert_eq!(Some(map.remove(key)), tree.take(&key));
            }
            let probe = key * 7 % 4001;
            assert_eq!(map.last_up_to(probe), tree.range(..=probe).next_back());
            assert!(map.back_from(probe).take(300).eq(tree.range(..probe).rev().take(300)));
            assert!(key % 100 != 0 || map.keys().eq(tree.iter().copied()));
        }
        assert!(map.leaves.is_empty());
    }
}
