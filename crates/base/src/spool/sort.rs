//! Sorting a spool. One in a file is sorted in runs, which are then merged.

use std::cmp::Reverse;
use std::collections::binary_heap::{BinaryHeap, PeekMut};

use bytemuck::Pod;

use super::passes::{one_at_a_time, scattered, window_len};
use super::{Spool, Store};

const WINDOWS_A_RUN: usize = 2;

impl<T: Pod> Spool<T> {
    pub fn sorted(self) -> Self
    where
        T: Ord,
    {
        self.sorted_by_key(|&value| value)
    }

    /// Values with equal keys come in any order.
    pub fn sorted_by_key<K: Ord>(mut self, key: impl Fn(&T) -> K) -> Self {
        if let Store::Memory(values) = &mut self.store {
            values.sort_unstable_by_key(key);
            return self;
        }
        let run = WINDOWS_A_RUN * window_len::<T>();
        one_at_a_time(self.chunks_mut(run)).for_each(|run| run.sort_unstable_by_key(&key));
        let (values, mut all) = (&*self, Self::default());
        let head = |at: usize| Reverse((key(&values[at]), at));
        let mut heads: BinaryHeap<_> = scattered((0..values.len()).step_by(run)).map(head).collect();
        while let Some(mut least) = heads.peek_mut() {
            let next = least.0.1 + 1;
            all.push(values[next - 1]);
            match next < values.len() && next % run != 0 {
                true => *least = head(next),
                false => drop(PeekMut::pop(least)),
            }
        }
        all
    }
}
