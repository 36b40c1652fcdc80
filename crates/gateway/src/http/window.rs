//! A sorted map that is filled in any order, and keeps only as many of its lowest keys as fit. The
//! source is then read again for the next window.

use std::collections::BTreeMap;

#[derive(Clone)]
pub(super) struct Window<K, V> {
    /// With each value's size.
    entries: BTreeMap<K, (V, usize)>,
    from: Option<K>,
    /// The lowest key that has not fitted.
    until: Option<K>,
    size: usize,
    room: usize,
}

impl<K: Ord + Copy, V: Default> Window<K, V> {
    pub fn new(room: usize) -> Self {
        Self { entries: BTreeMap::new(), from: None, until: None, size: 0, room }
    }

    /// Changes the value of a key in the window. `change` returns the value's size.
    pub fn update(&mut self, key: K, change: impl FnOnce(&mut V) -> usize) {
        if Some(key) < self.from || self.until.is_some_and(|until| until <= key) {
            return;
        }
        let (value, size) = self.entries.entry(key).or_default();
        self.size -= *size;
        *size = change(value);
        self.size += *size;
        while self.size > self.room
            && self.entries.len() > 1
            && let Some((key, (_, size))) = self.entries.pop_last()
        {
            (self.until, self.size) = (Some(key), self.size - size);
        }
    }

    pub fn get(&self, key: &K) -> Option<&V> {
        self.entries.get(key).map(|(value, _)| value)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&K, &V)> {
        self.entries.iter().map(|(key, (value, _))| (key, value))
    }

    pub fn until(&self) -> Option<K> {
        self.until
    }

    /// An empty one for the keys that have not fitted, if there are any.
    pub fn next(&self) -> Option<Self> {
        self.until.map(|until| Self { from: Some(until), ..Self::new(self.room) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_windows_together_have_each_key_once_and_whole() {
        let (mut next, mut found) = (Some(Window::<u32, usize>::new(10)), Vec::new());
        while let Some(mut window) = next {
            for key in (0..300).map(|it| it * 37 % 100) {
                window.update(key, |count| {
                    *count += 1;
                    *count
                });
            }
            assert!(window.iter().count() <= 3);
            found.extend(window.iter().map(|(key, count)| (*key, *count)));
            next = window.next();
        }
        assert_eq!(found, Vec::from_iter((0..100).map(|key| (key, 3))));
    }
}
