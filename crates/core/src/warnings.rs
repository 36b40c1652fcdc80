//! The warnings that the journal leaves wanted, and those that have just ended. It knows no node.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use pwsgw_proto::{Tai, WarningId};
use serde::{Deserialize, Serialize};

use crate::area::{Scope, has, in_words};
use crate::request::{Request, Write};
use crate::states::Progress;
use crate::time::{Moment, Position};

/// How many ended warnings we can tell from ones that we never saw.
pub const MAX_ENDED: usize = 16_384;
/// A warning's further writes count only at the nodes that they were for.
const MAX_WRITES: usize = 16_384;

/// One id and serial with one text, from its first write until it ends.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Warning {
    /// The number of the first of its writes that this gateway came to know.
    pub number: u64,
    pub id: WarningId,
    /// Since when no known node should air it.
    pub ended: Option<Moment>,
    pub curve: Vec<Progress>,
    /// The digest of the inventory that is in force, or that was when it ended. 0 for none.
    pub plan: u64,
}

impl Warning {
    pub fn new(number: u64, id: WarningId) -> Self {
        Self { number, id, ended: None, curve: Vec::new(), plan: 0 }
    }
}

/// A warning, and what the journal says of it.
pub(crate) struct Entry {
    pub warning: Warning,
    /// The writes that widened or prolonged it, and each CBC's own, beginning with the first.
    pub writes: Vec<Arc<Request>>,
    /// When the earliest of them came, which another member may have told after the first.
    pub began: Moment,
    /// Those of them that no later request has ended everywhere.
    wanted: Vec<Wanted>,
    /// When it was ended in each tracking area that a write lists.
    stopped_in: BTreeMap<Tai, Moment>,
    /// The last request that ended one of them.
    pub ended_by: Option<Arc<Request>>,
    /// The last request that may have ended it in some cells.
    last_stop: Position,
    /// The last request that wrote or ended it.
    pub last_request: u64,
    /// It is another text for cells that were all to air an earlier one, and so keep that.
    pub is_repeat: bool,
}

struct Wanted {
    write: Arc<Request>,
    end: Moment,
    /// The tracking areas that it lists, and that no later request may have ended it in.
    tais: Vec<Tai>,
}

impl Wanted {
    fn new(write: &Arc<Request>) -> Self {
        let end = write.write().map_or(write.at, |it| it.run_from(write.at).end());
        let tais = match (&write.scope, write.area.list()) {
            (Scope::Node(_), _) => &[],
            (scope, None) => scope.tais(),
            _ => write.area.tais().unwrap_or_default(),
        };
        Self { write: write.clone(), end, tais: tais.to_vec() }
    }

    /// Takes out the tracking areas that a Stop or a replacement ends it in.
    fn narrow(&mut self, stop: &Request) -> Vec<Tai> {
        let is_routed = stop.scope.covers(&self.write.scope);
        let is_held = |tai: &Tai| {
            stop.area.list().is_none() || stop.area.tais().is_some_and(|it| has(it, tai))
        };
        let is_ended = |tai: &mut Tai| (is_routed || has(stop.scope.tais(), tai)) && is_held(tai);
        self.tais.extract_if(.., is_ended).collect()
    }
}

impl Entry {
    pub fn first(&self) -> &Request {
        &self.writes[0]
    }

    /// The write that has its text. That of an ETWS warning may follow its primary notification.
    pub fn text(&self) -> &Write {
        let mut writes = self.writes.iter().filter_map(|request| request.write());
        let text = writes.clone().find(|write| !write.is_bare_primary());
        text.or_else(|| writes.next()).expect("a warning begins with a write")
    }

    /// Where its writes are for, as in "TAIs 001-01/7, 001-01/8" or "everywhere".
    pub fn area_in_words(&self) -> String {
        in_words(self.writes.iter().map(|write| (&write.scope, &write.area)))
    }

    /// Until when a node that sets up in its area may have to air it.
    pub fn wanted_until(&self) -> Moment {
        let ends = self.wanted.iter().map(|it| it.end);
        ends.chain(self.ended_by.as_ref().map(|stop| stop.at)).max().unwrap_or_default()
    }

    /// Until when it is wanted in those of its tracking areas that pass a test.
    pub fn wanted_in(&self, is_it: impl Fn(&Tai) -> bool) -> Moment {
        let ends = self.wanted.iter().filter(|it| it.tais.iter().any(&is_it)).map(|it| it.end);
        let stops = self.stopped_in.iter().filter(|it| is_it(it.0)).map(|it| *it.1);
        ends.chain(stops).max().unwrap_or_default()
    }

    pub fn is_live(&self, now: Moment) -> bool {
        self.warning.ended.is_none() && now < self.wanted_until()
    }

    /// The text of an ETWS warning may follow its primary notification.
    pub fn awaits_text(&self) -> bool {
        self.text().is_bare_primary() && self.ended_by.is_none()
    }

    /// The last write, unless that is for no other cells than the first.
    pub fn last_widening(&self) -> &Request {
        match &self.writes[..] {
            [first, .., last] if !first.covers(last) => last,
            _ => self.first(),
        }
    }

    pub fn last_write(&self) -> Position {
        self.writes[self.writes.len() - 1].position
    }

    /// Whether it is still running in every cell that a later write is for.
    fn is_repeated_by(&self, request: &Request) -> bool {
        let is_running = |it: &Request| {
            it.write().is_some_and(|own| own.run_from(it.at).has_more_after(request.at))
        };
        let mut writes = self.wanted.iter().map(|it| &it.write);
        writes.any(|it| it.position > self.last_stop && is_running(it) && it.covers(request))
    }

    fn write(&mut self, request: &Arc<Request>) {
        self.warning.ended = None;
        let is_reload = matches!(request.scope, Scope::Node(_))
            && !self.text().is_bare_primary()
            && self.wanted.iter().any(|it| it.end > request.at && it.write.scope != request.scope);
        let is_repeat = is_reload || self.is_repeated_by(request);
        let is_own = |it: &Arc<Request>| it.cbc == request.cbc && it.run() == request.run();
        let is_on_record = || {
            self.writes.iter().any(|it| {
                is_own(it)
                    && (is_reload || it.scope.covers(&request.scope))
                    && (it.area.covers(&request.area) || is_reload && it.area.cells().is_none())
            })
        };
        if is_repeat && is_on_record() {
            return;
        }
        self.wanted.retain(|it| request.at < it.end);
        let is_wanted =
            |write: &Request| self.wanted.iter().any(|it| it.write.number == write.number);
        let is_outdone = |it: &mut Arc<Request>| is_own(it) && request.covers(it) && !is_wanted(it);
        self.writes.extract_if(1.., is_outdone).for_each(drop);
        if self.writes.len() < MAX_WRITES {
            self.writes.push(request.clone());
            self.wanted.extend((!is_repeat).then(|| Wanted::new(request)));
        }
    }

    /// Says whether nothing of it is wanted any more.
    fn stop(&mut self, request: &Arc<Request>, is_sure: bool) -> bool {
        self.last_stop = request.position;
        let is_running = |it: &Wanted| {
            request.at < it.end
                && !request.is_unordered_with(&it.write)
                && request.shares_nodes_with(&it.write)
        };
        let running = self.wanted.iter_mut().filter(|it| is_running(it));
        self.stopped_in
            .extend(running.flat_map(|it| it.narrow(request)).map(|it| (it, request.at)));
        let is_ended = |it: &mut Wanted| is_running(it) && request.covers(&it.write);
        if is_sure && self.wanted.extract_if(.., is_ended).count() > 0 {
            self.ended_by = Some(request.clone());
            self.last_request = self.last_request.max(request.number);
        }
        self.wanted.is_empty()
    }
}

#[derive(Default)]
pub(crate) struct Warnings {
    entries: BTreeMap<u64, Entry>,
    by_id: BTreeSet<(WarningId, u64)>,
    /// Those with a write that may still be wanted.
    wanted: BTreeSet<u64>,
    forgotten: VecDeque<WarningId>,
}

impl Warnings {
    pub fn new(forgotten: impl IntoIterator<Item = WarningId>) -> Self {
        Self { forgotten: forgotten.into_iter().collect(), ..Self::default() }
    }

    pub fn get(&self, number: u64) -> Option<&Entry> {
        self.entries.get(&number)
    }

    /// Oldest first.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Entry> {
        self.entries.values()
    }

    /// Those from a number on, oldest first.
    pub fn from(&self, first: u64) -> impl Iterator<Item = &Entry> {
        self.entries.range(first..).map(|(_, entry)| entry)
    }

    /// Oldest first.
    pub fn with_id(&self, id: WarningId) -> impl DoubleEndedIterator<Item = &Entry> {
        self.by_id.range((id, 0)..=(id, u64::MAX)).filter_map(|(_, number)| self.get(*number))
    }

    pub fn was_known(&self, id: WarningId) -> bool {
        self.with_id(id).next().is_some() || self.forgotten.contains(&id)
    }

    /// Whether this many are live whose first write `counts`, as far as the journal and the last sweep show.
    pub fn has_live(&self, count: usize, counts: impl Fn(&Request) -> bool) -> bool {
        let is_live = |number: &&u64| {
            let entry = &self.entries[*number];
            entry.warning.ended.is_none() && counts(entry.first())
        };
        self.wanted.len() >= count && self.wanted.iter().filter(is_live).count() >= count
    }

    /// The warning that a new write is a part of, if any.
    pub fn joined_by(&self, id: WarningId, write: &Write, now: Moment) -> Option<u64> {
        let is_same = |it: &&Entry| it.is_live(now) && it.text().content == write.content;
        let last = self.with_id(id).next_back().filter(|_| !write.is_bare_primary());
        self.with_id(id)
            .rfind(is_same)
            .or(last.filter(|it| it.awaits_text()))
            .map(|it| it.warning.number)
    }

    /// Adds a warning with its first write.
    pub fn insert(&mut self, warning: Warning, first: &Arc<Request>) {
        let (number, writes) = (warning.number, vec![first.clone()]);
        let is_repeat = self.with_id(warning.id).any(|entry| entry.is_repeated_by(first));
        self.by_id.insert((warning.id, number));
        self.wanted.insert(number);
        let (wanted, last_request) = (vec![Wanted::new(first)], first.number);
        let entry = Entry {
            warning,
            writes,
            began: first.at,
            wanted,
            stopped_in: BTreeMap::new(),
            ended_by: None,
            last_stop: Position::default(),
            last_request,
            is_repeat,
        };
        self.entries.insert(number, entry);
    }

    /// Works everything out anew from the journal, whose requests come in their order. Returns those of
    /// `warnings` that have no write in it.
    pub fn replay<'a>(
        &mut self,
        warnings: Vec<Warning>,
        requests: impl Iterator<Item = &'a Arc<Request>>,
    ) -> impl Iterator<Item = Warning> {
        let mut warnings = BTreeMap::from_iter(warnings.into_iter().map(|it| (it.number, it)));
        for request in requests.filter(|request| !request.is_own) {
            // The write whose number a warning has may follow one of which another member told later.
            let begun = request.write().filter(|write| write.warning <= request.number);
            if let Some(warning) = begun.and_then(|write| warnings.remove(&write.warning)) {
                self.insert(warning, request);
            }
            self.apply(request);
        }
        warnings.into_values()
    }

    /// Takes all warnings out, for [`Self::replay`].
    pub fn take_all(&mut self) -> Vec<Warning> {
        (self.by_id, self.wanted) = Default::default();
        std::mem::take(&mut self.entries).into_values().map(|entry| entry.warning).collect()
    }

    /// The warning with its text that was live when another member took a write, or that began just
    /// after it. `is_parted` says whether a Stop lies between that write and a later one.
    pub fn joined_late(
        &self,
        request: &Request,
        is_parted: impl Fn(&Request) -> bool,
    ) -> Option<u64> {
        let (id, write, at) = (request.warning_id(), request.write()?, request.at);
        let is_it = |it: &&Entry| match it.first().position < request.position {
            true => request.came().earliest < it.warning.ended.unwrap_or(it.wanted_until()),
            false => it.first().at < write.run_from(at).end() && !is_parted(it.first()),
        };
        let same = self.with_id(id).filter(|it| it.text().content == write.content);
        let is_earlier = |number: &u64| self.entries[number].first().position < request.position;
        let found = same.filter(is_it).last().map(|it| it.warning.number);
        found.or_else(|| self.joined_by(id, write, at).filter(is_earlier))
    }

    /// Takes the next request of the journal into account.
    pub fn apply(&mut self, request: &Arc<Request>) {
        if request.is_own {
            return;
        }
        let (id, write) = (request.warning_id(), request.write());
        // A replacing write replaces nothing in the cells that air it already.
        let is_running = |entry: &Entry| {
            let has_text = !entry.text().is_bare_primary();
            entry.first().number != request.number && has_text && request.at < entry.wanted_until()
        };
        let is_sure = write.is_none_or(|it| !it.is_faulty && !self.with_id(id).any(is_running));
        let others: Vec<u64> = match request.ends_others() {
            true => self.wanted.iter().copied().collect(),
            false => self
                .with_id(id)
                .rev()
                .take_while(|_| request.is_stop())
                .map(|it| it.warning.number)
                .filter(|number| self.wanted.contains(number))
                .collect(),
        };
        for number in others {
            let entry = self.entries.get_mut(&number).filter(|it| request.ends(it.warning.id));
            if entry.is_some_and(|entry| entry.stop(request, is_sure)) {
                self.wanted.remove(&number);
            }
        }
        let joined = write.and_then(|write| self.entries.get_mut(&write.warning));
        if let Some(entry) = joined.filter(|entry| entry.first().number != request.number) {
            entry.last_request = entry.last_request.max(request.number);
            entry.write(request);
            self.wanted.insert(entry.warning.number);
        }
    }

    /// Returns the warning as it is to be saved.
    pub fn set_ended(
        &mut self,
        number: u64,
        ended: Option<Moment>,
        now: Moment,
    ) -> Option<Warning> {
        let entry = self.entries.get_mut(&number)?;
        if ended.is_some() && entry.wanted_until() <= now {
            self.wanted.remove(&number);
        }
        entry.warning.ended = ended;
        Some(entry.warning.clone())
    }

    /// From now on the live warnings go by another inventory. Returns them as they are to be saved.
    pub fn set_plan(&mut self, plan: u64, now: Moment) -> impl Iterator<Item = Warning> {
        let live = self.entries.values_mut();
        live.filter(move |it| it.is_live(now) && it.warning.plan != plan).map(move |entry| {
            entry.warning.plan = plan;
            entry.warning.clone()
        })
    }

    /// Counts nodes' confirmations, each of so many cells, into a curve whose points thin out with time.
    /// Those that another member `is_telling` of may belong before its last points.
    pub fn confirm(
        &mut self,
        number: u64,
        is_telling: bool,
        confirmations: impl Iterator<Item = (Moment, u32)>,
    ) {
        let Some(entry) = self.entries.get_mut(&number) else { return };
        let (began, curve) = (entry.began, &mut entry.warning.curve);
        for (at, cells) in confirmations {
            let micros = at.0.saturating_sub(began.0);
            let place = is_telling.then(|| curve.partition_point(|it| it.micros <= micros));
            let later = place.map(|place| curve.split_off(place)).unwrap_or_default();
            let last = curve.last().copied().unwrap_or_default();
            if matches!(curve[..], [.., before, _] if micros < before.micros + before.micros / 16 + 500)
            {
                curve.pop();
            }
            let with_it = |it: Progress| Progress {
                micros: it.micros,
                enbs: it.enbs + 1,
                cells: it.cells.saturating_add(cells),
            };
            curve.push(with_it(Progress { micros, ..last }));
            curve.extend(later.into_iter().map(with_it));
        }
    }

    /// A warning is about to get a write from this time. If that is its earliest, it begins there.
    pub fn backdate(&mut self, number: u64, at: Moment) {
        let Some(entry) = self.entries.get_mut(&number) else { return };
        let earlier = entry.began.0.saturating_sub(at.0);
        entry.began = entry.began.min(at);
        entry.warning.curve.iter_mut().for_each(|it| it.micros += earlier);
    }

    /// Its first write has had its answers, and the curve will hardly grow.
    pub fn pack(&mut self, number: u64) {
        self.entries.get_mut(&number).into_iter().for_each(|it| it.warning.curve.shrink_to_fit());
    }

    pub fn forget(&mut self, number: u64) {
        let Some(entry) = self.entries.remove(&number) else { return };
        self.by_id.remove(&(entry.warning.id, number));
        self.wanted.remove(&number);
        if self.forgotten.len() == MAX_ENDED {
            self.forgotten.pop_front();
        }
        self.forgotten.push_back(entry.warning.id);
    }
}
