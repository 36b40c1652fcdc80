//! What the CBCs want, read from the plain log of their requests, and what they must hear.
//!
//! Where a request's meaning for a cell is open, as when the cell moved while its eNB was away, the
//! judge has two readings of it. It demands only what both demand.

use pwsgw_proto::WarningId;

use crate::enb::{Broadcast, PERIOD, Sender, warning_id};
use crate::schedule::{Area, HENB_GATEWAY, Kind, Request, Sector, Ta};

/// The tracking areas of each sector of one eNB.
pub type Layout = Vec<Vec<Ta>>;

pub struct Logged {
    pub request: Request,
    pub at: u64,
    /// For each eNB: as it is, and as the gateway was last told, if it ever was.
    pub layouts: Vec<(Layout, Option<Layout>)>,
    /// The eNBs that the gateway may have sent it to, and those that have carried it out.
    pub sent_to: Vec<usize>,
    pub done_by: Vec<usize>,
    /// A crash took its record, so the CBC got no response.
    pub is_unrecorded: bool,
}

fn is_routed(request: &Request, (enb, sector): Sector, site: &[Ta]) -> bool {
    match (request.to, &request.via) {
        (Some(to), _) => to.0 == enb && (enb != HENB_GATEWAY || to.1 == sector),
        (None, Some(via)) => site.iter().any(|ta| via.contains(ta)),
        (None, None) => true,
    }
}

impl Logged {
    fn readings(&self, sector: Sector) -> impl Iterator<Item = bool> {
        let (actual, told) = &self.layouts[sector.0];
        [actual].into_iter().chain(told).map(move |layout| self.hits(sector, layout))
    }

    fn hits(&self, sector: Sector, layout: &Layout) -> bool {
        is_routed(&self.request, sector, &layout.concat())
            && self.request.area.holds(sector, &layout[sector.1])
    }

    fn id(&self) -> WarningId {
        warning_id(self.request.id)
    }

    /// Its text, and when the period of its last broadcast is over.
    pub fn written(&self, id: WarningId) -> Option<(u8, u64)> {
        let Kind::Write { text, count, .. } = self.request.kind else { return None };
        let end = if count == 0 { u64::MAX } else { self.at + PERIOD * u64::from(count) };
        (self.id() == id).then_some((text, end))
    }

    pub fn replaces(&self) -> bool {
        matches!(self.request.kind, Kind::Write { replaces: true, .. })
    }

    pub fn may_end(&self, id: WarningId) -> bool {
        match self.request.kind {
            Kind::Write { replaces, .. } => replaces && self.id() != id,
            Kind::Stop => self.id() == id,
            Kind::StopAll => true,
        }
    }
}

#[derive(Default)]
pub struct Judge {
    pub log: Vec<Logged>,
    /// Where another MME wrote a warning, and how long the log was then.
    pub foreign_writes: Vec<(Sector, WarningId, usize)>,
    /// The same for the warnings that it ended.
    pub foreign_ends: Vec<(Sector, WarningId, usize)>,
}

impl Judge {
    /// Whether a later request may be read as ending a write in a cell, under any tracking area
    /// that the cell or its eNB has had since.
    fn may_be_ended(&self, write: usize, sector: Sector, now: &Layout) -> bool {
        let layouts = self.log[write..].iter().map(|logged| &logged.layouts[sector.0]);
        let layouts: Vec<&Layout> =
            layouts.flat_map(|(actual, told)| told.iter().chain([actual])).chain([now]).collect();
        let site: Vec<Ta> = layouts.iter().flat_map(|layout| layout.concat()).collect();
        let tas: Vec<Ta> = layouts.iter().flat_map(|layout| layout[sector.1].clone()).collect();
        // Where the write no longer applies, a cell that may have been in a Stop's TA is stopped.
        let tas = if self.log[write].hits(sector, now) { tas } else { site.clone() };
        self.log[write + 1..].iter().any(|later| {
            later.may_end(self.log[write].id())
                && is_routed(&later.request, sector, &site)
                && later.request.area.holds(sector, &tas)
        })
    }

    /// Whether a request surely ends a warning in a cell where it stands.
    fn ends(&self, place: usize, id: WarningId, sector: Sector) -> bool {
        self.is_ending(place, id, sector) && self.log[place].readings(sector).all(|hits| hits)
    }

    /// A replacing write replaces nothing in a cell that airs it already.
    fn is_ending(&self, place: usize, id: WarningId, sector: Sector) -> bool {
        let logged = &self.log[place];
        let is_running = |earlier: &Logged| {
            earlier.written(logged.id()).is_some_and(|(text, _)| text > 0)
                && earlier.request.to.is_none_or(|to| to.0 == sector.0)
        };
        let may_be_repeat = self.log[..place].iter().any(is_running)
            || self.foreign_writes.iter().any(|it| (it.0, it.1) == (sector, logged.id()));
        let is_write = matches!(logged.request.kind, Kind::Write { .. });
        logged.may_end(id) && !logged.is_unrecorded && !(is_write && may_be_repeat)
    }

    /// Whether a Stop names the tracking areas through which a cell got a warning before it moved.
    fn follows(&self, place: usize, sector: Sector, broadcast: &Broadcast) -> bool {
        let Sender::Cbc(write) = broadcast.sender else { return false };
        let (stop, write, (tas, site)) = (&self.log[place], &self.log[write], &broadcast.tas);
        let (actual, told) = &stop.layouts[sector.0];
        let came_through = |ta: &Ta| {
            site.contains(ta) && write.request.via.as_ref().is_some_and(|via| via.contains(ta))
        };
        let is_reached = is_routed(&stop.request, sector, &actual.concat())
            || stop.request.via.iter().flatten().any(came_through);
        let is_in_area = match &stop.request.area {
            Area::Tas(listed) => {
                stop.request.area == write.request.area && stop.request.area.holds(sector, tas)
                    || site.iter().all(|ta| listed.contains(ta))
            }
            area => area.holds(sector, tas),
        };
        let was_as_told = write.layouts[sector.0].1.as_ref().is_some_and(|told| {
            told[sector.1] == *tas && told.concat().iter().all(|ta| site.contains(ta))
        });
        !matches!(stop.request.kind, Kind::Write { .. })
            && self.is_ending(place, broadcast.id, sector)
            && told.as_ref() == Some(actual)
            && was_as_told
            && is_reached
            && is_in_area
    }

    /// Whether another MME has ended, unheard, what a write would otherwise have repeated.
    fn seems_repeat(&self, place: usize, sector: Sector) -> bool {
        let (write, id) = (&self.log[place], self.log[place].id());
        let is_repeated = |it: &Logged| it.written(id).is_some_and(|(_, end)| write.at < end);
        let mut ends = self.foreign_ends.iter().filter(|it| (it.0, it.1) == (sector, id));
        ends.any(|it| it.2 <= place && self.log[..it.2].iter().any(is_repeated))
    }

    /// A write for one eNB that repeats one for tracking areas is a reload, and says nothing of
    /// what is wanted once that eNB has moved.
    fn is_moved_reload(&self, place: usize, enb: usize, now: &Layout) -> bool {
        let write = &self.log[place];
        let is_by_tai = |it: &Logged| it.written(write.id()).is_some() && it.request.via.is_some();
        let mut layouts = self.log[place..].iter().map(|it| &it.layouts[enb].0).chain([now]);
        write.request.to.is_some()
            && self.log[..place].iter().any(is_by_tai)
            && layouts.any(|it| *it != write.layouts[enb].0)
    }

    /// The request after which a broadcast must not go on.
    pub fn stop_of(
        &self,
        now: u64,
        sector: Sector,
        layout: &Layout,
        broadcast: &Broadcast,
    ) -> Option<usize> {
        let id = broadcast.id;
        let is_on_record = match broadcast.sender {
            Sender::Cbc(write) => {
                !self.log[write].is_unrecorded && !self.seems_repeat(write, sector)
            }
            Sender::Gateway => true,
            Sender::OtherMme => false,
        };
        let is_stopped_by = |place: usize| {
            let logged = &self.log[place];
            let was_known = logged.layouts[sector.0].1.is_some();
            (is_on_record || logged.request.kind == Kind::Stop && was_known)
                && (self.ends(place, id, sector)
                    || is_on_record && self.follows(place, sector, broadcast))
        };
        let stop = (broadcast.since..self.log.len()).rfind(|place| is_stopped_by(*place))?;
        // Another write may still want it there, by another way than the one that was stopped.
        let may_be_wanted = (0..self.log.len()).any(|place| {
            let write = &self.log[place];
            let may_hit = |later: &Logged| {
                let (actual, told) = &later.layouts[sector.0];
                told.iter().chain([actual]).any(|layout| write.hits(sector, layout))
            };
            // Its own write may want it in the tracking area that it has moved to.
            let is_its_own = broadcast.sender == Sender::Cbc(place);
            let mut ends =
                (place + 1..self.log.len()).filter(|later| self.ends(*later, id, sector));
            let is_wanted_then = ends.clone().next().is_none()
                && self.log[if is_its_own { stop } else { place }..].iter().any(may_hit);
            let is_wanted_now = write.hits(sector, layout)
                && !ends.any(|later| self.log[later].hits(sector, layout));
            // Nothing tells which text another MME has sent, or an unrecorded write had.
            let is_its_text = |text| text == broadcast.text || !is_on_record;
            write.written(id).is_some_and(|(text, end)| is_its_text(text) && now < end)
                && (is_wanted_then || is_wanted_now)
        });
        let is_written_again =
            self.foreign_writes.iter().any(|it| (it.0, it.1) == (sector, id) && it.2 > stop);
        // No Kill for a warning that we have never seen may end one that we have sent since.
        let is_sent = |it: &Logged| it.written(id).is_some() && it.sent_to.contains(&sector.0);
        let is_hidden = !is_on_record && self.log[stop..].iter().any(is_sent);
        (!may_be_wanted && !is_written_again && !is_hidden).then_some(stop)
    }

    /// The write that surely wants a broadcast to go on.
    pub fn wish_for(
        &self,
        now: u64,
        sector: Sector,
        layout: &Layout,
        it: &Broadcast,
    ) -> Option<usize> {
        (0..self.log.len()).find(|place| {
            let write = &self.log[*place];
            let was_never_ended = !self.log.iter().any(|other| other.may_end(it.id));
            let is_first_text =
                |other: &Logged| other.written(it.id).is_none_or(|(text, _)| text == it.text);
            write.written(it.id).is_some_and(|(text, end)| text == it.text && now < end)
                && !write.is_unrecorded
                && !self.seems_repeat(*place, sector)
                && !self.is_moved_reload(*place, sector.0, layout)
                && write.readings(sector).all(|hits| hits)
                && (it.sender == Sender::Cbc(*place)
                    || was_never_ended
                    || write.done_by.contains(&sector.0)
                        && self.log[..*place].iter().all(is_first_text)
                        && self.log[..*place]
                            .iter()
                            .all(|other| other.written(it.id).is_none_or(|(_, end)| now < end)))
                && !self.may_be_ended(*place, sector, layout)
        })
    }

    /// Whether a cell may still air something under this id that was stopped. If the
    /// answers leave that open, only a Kill and the write again can put it right.
    pub fn may_air_stopped(&self, it: &Broadcast, write: usize, is_answered: bool) -> bool {
        let is_rival =
            |other: &Logged| other.written(it.id).is_some_and(|(text, _)| text != it.text);
        let has_stop = |log: &[Logged]| log.iter().any(|later| later.may_end(it.id));
        let rival = self.log.iter().position(is_rival);
        rival.is_some_and(|first| has_stop(&self.log[first..]))
            || !is_answered && has_stop(&self.log[..write])
    }

    /// Whether a write has no broadcast to spare, or to send it again could end another warning or
    /// begin it where it is not wanted.
    pub fn cannot_repeat(&self, now: u64, write: usize, sector: Sector, layout: &Layout) -> bool {
        self.log[write].written(self.log[write].id()).is_none_or(|it| it.1 <= now + 2 * PERIOD)
            || !self.log[write].hits(sector, layout)
            || self.log[write].replaces()
            || self.log[write..].iter().any(|later| later.may_end(self.log[write].id()))
    }

    /// Whether any write may be read as asking for a broadcast that the gateway has resent.
    pub fn may_be_asked_for(&self, sector: Sector, layout: &Layout, it: &Broadcast) -> bool {
        (0..it.since).any(|place| {
            let write = &self.log[place];
            let is_ended = |later: usize| {
                // A write to one eNB replaces only what was for it then.
                let then = &self.log[later].layouts[sector.0].0;
                self.ends(later, it.id, sector)
                    && self.log[later].hits(sector, layout)
                    && (self.log[later].request.to.is_none() || write.hits(sector, then))
            };
            write.written(it.id).is_some_and(|(text, _)| text == it.text)
                && (write.hits(sector, layout) || write.readings(sector).any(|hits| hits))
                && !(place + 1..it.since).any(is_ended)
        })
    }
}

/// A warning was scheduled in a cell, or was cancelled there.
pub type News = (WarningId, bool);

/// Whether a CBC has heard all of `acts`, and has heard the last of each warning last.
pub fn is_heard(acts: &[News], heard: &[News], is_in_order: bool) -> bool {
    let count = |list: &[News], news: &News| list.iter().filter(|it| *it == news).count();
    let mut rest = heard.iter();
    acts.iter().all(|news| count(acts, news) <= count(heard, news))
        && (!is_in_order || acts.iter().all(|news| rest.any(|it| it == news)))
}

pub fn last_about(id: WarningId, list: &[News]) -> Option<&News> {
    list.iter().rfind(|(own, _)| *own == id)
}
