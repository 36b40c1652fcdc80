//! The CBCs' requests that bear on no node any more. A member that was long unheard may still tell of a
//! write that one of them has stopped, or of a Stop that one of them has followed.

use std::collections::BTreeMap;
use std::sync::Arc;

use pwsgw_proto::WarningArea;

use crate::request::Request;
use crate::time::Position;

const MOST_REQUESTS: usize = 16_384;
/// Of all their lists together.
const MOST_ITEMS: usize = 1 << 21;

#[derive(Default)]
pub(crate) struct Dormant {
    requests: BTreeMap<Position, Arc<Request>>,
    items: usize,
}

fn items_of(request: &Request) -> usize {
    request.scope.tais().len()
        + request.area.list().map_or(0, |list| match list {
            WarningArea::Cells(cells) => cells.len(),
            WarningArea::Tais(tais) => tais.len(),
            WarningArea::EmergencyAreas(areas) => areas.len(),
        })
}

impl Dormant {
    pub fn add(&mut self, request: Arc<Request>) {
        self.items += items_of(&request);
        self.requests.insert(request.position, request);
    }

    /// The oldest, while there are too many.
    pub fn take_excess(&mut self) -> Option<Arc<Request>> {
        let is_crowded = self.requests.len() > MOST_REQUESTS || self.items > MOST_ITEMS;
        let first = *self.requests.first_key_value().filter(|_| is_crowded)?.0;
        self.take(first)
    }

    pub fn take(&mut self, position: Position) -> Option<Arc<Request>> {
        self.requests.remove(&position).inspect(|request| self.items -= items_of(request))
    }

    pub fn after(&self, position: Position) -> impl Iterator<Item = &Arc<Request>> {
        self.requests.range(position.next()..).map(|(_, request)| request)
    }
}
