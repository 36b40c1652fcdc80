//! Puts together a message that SCTP has sent in several chunks, in whatever order they come.

use std::collections::BTreeMap;

use crate::sctp::{Data, Flow};

#[derive(Default)]
pub struct Reassembly {
    fragments: BTreeMap<(Flow, u32), Fragment>,
}

struct Fragment {
    data: Data,
    /// A used one is kept, so that its retransmission is not taken for part of another message.
    is_used: bool,
}

impl Reassembly {
    /// The whole message, if this chunk is one or completes one.
    pub fn add(&mut self, data: Data) -> Option<Data> {
        if data.is_first && data.is_last {
            return Some(data);
        }
        let (flow, mut first) = (data.flow, data.sequence);
        if self.fragments.get(&(flow, first)).is_some_and(|known| known.data == data) {
            return None;
        }
        self.fragments.insert((flow, first), Fragment { data, is_used: false });

        let waiting = |sequence| self.fragments.get(&(flow, sequence)).filter(|it| !it.is_used);
        let mut last = first;
        while !waiting(last)?.data.is_last {
            last = last.wrapping_add(1);
        }
        while !waiting(first)?.data.is_first {
            first = first.wrapping_sub(1);
        }
        let mut whole = Data { payload: Vec::new(), ..waiting(first)?.data.clone() };
        for place in 0..=last.wrapping_sub(first) {
            let fragment = self.fragments.get_mut(&(flow, first.wrapping_add(place)))?;
            whole.payload.extend(&fragment.data.payload);
            fragment.is_used = true;
        }
        Some(whole)
    }

    /// Takes note of a message that another program has put together.
    pub fn settle(&mut self, message: &[u8]) {
        for Fragment { data, is_used } in self.fragments.values_mut() {
            let size = data.payload.len().max(1);
            *is_used = *is_used || message.windows(size).any(|part| part == data.payload);
        }
    }

    /// How many fragments of our protocols belong to no whole message.
    pub fn left_over(&self) -> usize {
        self.fragments.values().filter(|it| !it.is_used && it.data.protocol().is_some()).count()
    }
}
