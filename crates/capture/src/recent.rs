//! Recognises what has been retransmitted or captured twice, in bounded memory.

use std::collections::HashSet;
use std::hash::{BuildHasher, Hash, RandomState};

/// Remembers at least the last `COUNT` things, and at most twice as many.
#[derive(Default)]
pub struct Recent<const COUNT: usize> {
    hasher: RandomState,
    newer: HashSet<u64>,
    older: HashSet<u64>,
}

/// A warning to 150,000 eNBs and their answers pass before the first chunk is forgotten.
pub type RecentChunks = Recent<900_000>;

impl<const COUNT: usize> Recent<COUNT> {
    /// Takes note of it, and says whether it has been here before.
    pub fn repeats(&mut self, thing: &impl Hash) -> bool {
        if self.newer.len() == COUNT {
            std::mem::swap(&mut self.newer, &mut self.older);
            self.newer.clear();
        }
        let digest = self.hasher.hash_one(thing);
        !self.newer.insert(digest) || self.older.contains(&digest)
    }
}

#[cfg(test)]
mod tests {
    use super::Recent;

    #[test]
    fn the_latest_are_remembered_and_the_oldest_forgotten() {
        let mut recent = Recent::<4>::default();
        assert!((0..9).all(|number| !recent.repeats(&number)));
        assert!(recent.repeats(&8) && recent.repeats(&5));
        assert!(!recent.repeats(&0));
    }
}
