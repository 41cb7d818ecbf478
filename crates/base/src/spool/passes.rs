//! Passes over arrays that may be mapped, which leave only a window of them in this process's memory.

use super::mapping::{release, window};

/// About what an item of [`paced`] touches, in all the arrays that it leads to.
const BYTES_AN_ITEM: usize = 256;
/// The same for one that lies far from the last: the system maps the pages round each that is touched.
const BYTES_A_SCATTERED_ITEM: usize = 1 << 13;

/// Like [`paced`], for items whose places are far apart, such as a mesh's outer faces.
pub fn scattered<I: IntoIterator>(items: I) -> Paced<I::IntoIter> {
    let between = || window() / BYTES_A_SCATTERED_ITEM;
    Paced { items: items.into_iter(), left: between(), between }
}

/// The `items`, each of which leads to a few places in any arrays, near those of the last.
pub fn paced<I: IntoIterator>(items: I) -> Paced<I::IntoIter> {
    let between = || window() / BYTES_AN_ITEM;
    Paced { items: items.into_iter(), left: between(), between }
}

#[derive(Clone)]
pub struct Paced<I> {
    items: I,
    left: usize,
    /// The items between one release and the next.
    between: fn() -> usize,
}

impl<I: Iterator> Iterator for Paced<I> {
    type Item = I::Item;

    #[inline]
    fn next(&mut self) -> Option<I::Item> {
        let item = self.items.next()?;
        if self.left == 0 {
            release();
            self.left = (self.between)();
        }
        self.left -= 1;
        Some(item)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.items.size_hint()
    }
}

/// How many values of a type a window has.
pub(super) fn window_len<T>() -> usize {
    (window() / size_of::<T>()).max(1)
}

/// The `items`, each of which is about a window or more.
pub fn one_at_a_time<I: Iterator>(items: I) -> Paced<I> {
    Paced { items, left: 1, between: || 1 }
}

pub fn windows<T>(values: &[T]) -> impl Iterator<Item = &[T]> + Clone {
    one_at_a_time(values.chunks(window_len::<T>()))
}

pub fn scan<T>(values: &[T]) -> impl Iterator<Item = &T> + Clone {
    windows(values).flatten()
}

pub fn scan_mut<T>(values: &mut [T]) -> impl Iterator<Item = &mut T> {
    one_at_a_time(values.chunks_mut(window_len::<T>())).flatten()
}
