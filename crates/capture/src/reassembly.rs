//! Puts together what IP or SCTP has sent in fragments, in whatever order they come.

use std::collections::{BTreeMap, VecDeque};

/// What holding a fragment costs beside its payload, so that empty ones fill the memory too.
const OVERHEAD: usize = 1024;

pub trait Fragment {
    /// What the fragments of one whole have in common.
    type Key: Copy + Ord;

    fn span(&self) -> Span<Self::Key>;
    fn payload(&mut self) -> &mut Vec<u8>;
}

/// Where a fragment stands among the others. The next one starts at its `end`.
pub struct Span<K> {
    pub key: K,
    pub start: u32,
    pub end: u32,
    pub is_first: bool,
    pub is_last: bool,
}

/// Fragments that follow each other without a gap, each with where it was found. Never empty.
pub struct Run<F, O> {
    fragments: VecDeque<(F, O)>,
    size: usize,
}

impl<F: Fragment, O> Run<F, O> {
    fn of(mut fragment: F, origin: O) -> Self {
        let size = fragment.payload().len() + OVERHEAD;
        Self { fragments: [(fragment, origin)].into(), size }
    }

    pub fn first(&self) -> &(F, O) {
        &self.fragments[0]
    }

    pub fn last(&self) -> &(F, O) {
        &self.fragments[self.fragments.len() - 1]
    }

    pub fn span(&self) -> Span<F::Key> {
        let Span { end, is_last, .. } = self.last().0.span();
        Span { end, is_last, ..self.first().0.span() }
    }

    /// The first fragment with the payload of all, and where the last was found.
    pub fn joined(self) -> Option<(F, O)> {
        self.fragments.into_iter().reduce(|(mut whole, _), (mut next, origin)| {
            whole.payload().append(next.payload());
            (whole, origin)
        })
    }

    /// Moves the shorter run, so that no order of arrival takes quadratic time.
    fn followed_by(mut self, mut next: Self) -> Self {
        let size = self.size + next.size;
        if self.fragments.len() >= next.fragments.len() {
            self.fragments.append(&mut next.fragments);
            return Self { size, ..self };
        }
        for fragment in self.fragments.into_iter().rev() {
            next.fragments.push_front(fragment);
        }
        Self { size, ..next }
    }
}

/// The caller keeps repeated fragments out, since each would be left over.
pub struct Reassembly<F: Fragment, O> {
    /// By when they last grew.
    runs: BTreeMap<u64, Run<F, O>>,
    /// The runs that lack a fragment before this place, and those that lack the one at it.
    open_starts: BTreeMap<(F::Key, u32), u64>,
    open_ends: BTreeMap<(F::Key, u32), u64>,
    arrivals: u64,
    size: usize,
}

impl<F: Fragment, O> Default for Reassembly<F, O> {
    fn default() -> Self {
        let (open_starts, open_ends) = Default::default();
        Self { runs: BTreeMap::new(), open_starts, open_ends, arrivals: 0, size: 0 }
    }
}

impl<F: Fragment, O> Reassembly<F, O> {
    /// The whole, if this fragment is one or completes one.
    pub fn add(&mut self, fragment: F, origin: O) -> Option<F> {
        let Span { key, start, end, is_first, is_last } = fragment.span();
        if is_first && is_last {
            return Some(fragment);
        }
        let mut run = Run::of(fragment, origin);
        if !is_first && let Some(before) = self.remove(self.open_ends.get(&(key, start)).copied()) {
            run = before.followed_by(run);
        }
        if !is_last && let Some(after) = self.remove(self.open_starts.get(&(key, end)).copied()) {
            run = run.followed_by(after);
        }

        let span = run.span();
        if span.is_first && span.is_last {
            return run.joined().map(|(whole, _)| whole);
        }
        self.arrivals += 1;
        if !span.is_first {
            self.open_starts.insert((key, span.start), self.arrivals);
        }
        if !span.is_last {
            self.open_ends.insert((key, span.end), self.arrivals);
        }
        self.size += run.size;
        self.runs.insert(self.arrivals, run);
        None
    }

    fn remove(&mut self, arrival: Option<u64>) -> Option<Run<F, O>> {
        let run = self.runs.remove(&arrival?)?;
        let Span { key, start, end, .. } = run.span();
        for (open, place) in [(&mut self.open_starts, start), (&mut self.open_ends, end)] {
            // A later run may have taken the place, where numbers are used again.
            if open.get(&(key, place)) == arrival.as_ref() {
                open.remove(&(key, place));
            }
        }
        self.size -= run.size;
        Some(run)
    }

    /// About how many bytes of memory the fragments take.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The run that has waited longest for a fragment.
    pub fn oldest(&self) -> Option<&Run<F, O>> {
        self.runs.values().next()
    }

    pub fn take_oldest(&mut self) -> Option<Run<F, O>> {
        self.remove(self.runs.keys().next().copied())
    }

    /// Takes note of a whole that another program has put together.
    pub fn settle(&mut self, whole: &[u8]) {
        let runs = std::mem::take(self).runs.into_values();
        for (mut fragment, origin) in runs.flat_map(|run| run.fragments) {
            let payload = fragment.payload();
            if !whole.windows(payload.len().max(1)).any(|part| part == payload) {
                self.add(fragment, origin);
            }
        }
    }

    /// The fragments that belong to no whole.
    pub fn left_over(&self) -> impl Iterator<Item = &F> {
        self.runs.values().flat_map(|run| &run.fragments).map(|(fragment, _)| fragment)
    }
}
