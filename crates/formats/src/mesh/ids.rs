//! The place of each node or element that a file has named. They are named in the order in which they are stored.

use base::spool::Spool;
use rustc_hash::FxHashMap;

use super::missing_node;

/// The table takes ids below this many for each that is known, and a few more.
const SLOTS_AN_ID: usize = 4;
const SPARE_SLOTS: usize = 1 << 20;

#[derive(Default)]
pub(super) struct Ids {
    /// By id: the place plus one, or 0.
    table: Spool<u32>,
    others: FxHashMap<i64, u32>,
    count: u32,
}

impl Ids {
    /// `kind` is for the message.
    pub fn add(&mut self, kind: &str, id: i64) -> Result<(), String> {
        if self.place(id).is_some() {
            return Err(format!("{kind} {id} is given twice"));
        }
        match usize::try_from(id).ok().filter(|&slot| slot < SLOTS_AN_ID * self.count as usize + SPARE_SLOTS) {
            Some(slot) => {
                self.table.resize(slot + 1, 0);
                self.table[slot] = self.count + 1;
            }
            None => drop(self.others.insert(id, self.count)),
        }
        self.count += 1;
        Ok(())
    }

    pub fn place(&self, id: i64) -> Option<u32> {
        let in_table = usize::try_from(id).ok().and_then(|slot| self.table.get(slot)?.checked_sub(1));
        in_table.or_else(|| self.others.get(&id).copied())
    }

    /// That of one of an `element`'s nodes.
    pub fn find(&self, id: i64, element: i64) -> Result<u32, String> {
        self.place(id).ok_or_else(|| missing_node(id, element))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_id_is_found_and_not_taken_twice_after_the_table_has_grown_past_it() {
        let (mut ids, early) = (Ids::default(), SPARE_SLOTS as i64 + 50);
        let all: Vec<i64> = [early, -3, i64::MAX].into_iter().chain(0..99).chain([early + 1]).collect();
        all.iter().for_each(|&id| ids.add("node", id).unwrap());
        assert!(all.iter().zip(0..).all(|(&id, place)| ids.place(id) == Some(place) && ids.add("node", id).is_err()));
        assert_eq!(ids.place(early - 1), None);
    }
}
