//! Thousands of schedules of requests, link cuts, cell faults, restarts and crashes, held against
//! a model of what the CBC has asked for.

use std::collections::{BTreeMap, BTreeSet};

use proptest::collection::vec;
use proptest::prelude::*;

use crate::network::*;
use crate::properties::seeded;

/// The tracking area of each eNB's cells. The last eNB is not there at the start.
const SITES: [&[u16]; 4] = [&[1, 1], &[1, 2], &[2, 3], &[1, 3]];
const WARNINGS: [WarningId; 3] = [FLOOD, FIRE, QUAKE];
const PERIOD: u16 = 10;

#[derive(Clone, Debug)]
struct Aim {
    via: Option<Vec<u16>>,
    area: Option<WarningArea>,
}

#[derive(Clone, Debug)]
enum Step {
    Write {
        id: usize,
        aim: Aim,
        count: u16,
        replaces: bool,
        to: Option<u32>,
    },
    Stop {
        id: Option<usize>,
        aim: Aim,
    },
    Cut(u32),
    Connect(u32),
    /// Until its link is cut, what goes to it or comes from it is lost.
    Falter(u32, Manner),
    Fail(u32, u32),
    Restart(u32, u32),
    Wait(u64),
    CleanRestart,
    /// With a request under way, of whose records this many tenths reach the disk.
    Crash(Box<Step>, usize),
}

fn aim() -> impl Strategy<Value = Aim> {
    let cells = vec((0..4u32, 0..2u32).prop_map(|(enb, sector)| cell(enb, sector)), 1..5);
    let area = prop_oneof![
        3 => Just(None),
        1 => cells.clone().prop_map(|cells| Some(WarningArea::Cells(cells))),
        // Long enough to be stored in a row of its own.
        1 => cells.prop_map(|cells| Some(WarningArea::Cells(cells.into_iter().chain((0..20).map(|sector| cell(99, sector))).collect()))),
        2 => vec((1..4u16).prop_map(tai), 1..3).prop_map(|tais| Some(WarningArea::Tais(tais))),
        1 => (0..2u32).prop_map(|area| Some(WarningArea::EmergencyAreas(vec![EmergencyAreaId(area)]))),
    ];
    (proptest::option::of(vec(1..4u16, 1..3)), area).prop_map(|(via, area)| Aim { via, area })
}

fn step() -> impl Strategy<Value = Step> {
    let write = (
        0..3usize,
        aim(),
        prop_oneof![Just(0), 2..30u16],
        prop::bool::weighted(0.2),
        proptest::option::weighted(0.15, 0..4u32),
    );
    let write = write.prop_map(|(id, aim, count, replaces, to)| Step::Write {
        id,
        aim,
        count,
        replaces: replaces && count > 0,
        to,
    });
    let stop = (proptest::option::weighted(0.8, 0..3usize), aim())
        .prop_map(|(id, aim)| Step::Stop { id, aim });
    let request = prop_oneof![write, stop].boxed();
    prop_oneof![
        10 => request.clone(),
        3 => (0..4u32).prop_map(Step::Cut),
        6 => (0..4u32).prop_map(Step::Connect),
        2 => (0..4u32, prop_oneof![Just(Manner::Deaf), Just(Manner::Slow)]).prop_map(|(enb, manner)| Step::Falter(enb, manner)),
        1 => (0..4u32, 0..2u32).prop_map(|(enb, sector)| Step::Fail(enb, sector)),
        2 => (0..4u32, 0..2u32).prop_map(|(enb, sector)| Step::Restart(enb, sector)),
        4 => prop_oneof![9 => 1..30_000u64, 1 => Just(700_000)].prop_map(Step::Wait),
        1 => Just(Step::CleanRestart),
        1 => (request, 0..=10usize).prop_map(|(request, tenths)| Step::Crash(Box::new(request), tenths)),
    ]
}

impl Aim {
    fn on<R: Aimed>(&self, mut request: R) -> R {
        let (via, area) = request.aim();
        (*via, *area) = (
            self.via.as_ref().map(|tacs| tacs.iter().copied().map(tai).collect()),
            self.area.clone(),
        );
        request
    }

    fn reaches(&self, to: Option<u32>, enb: u32) -> bool {
        let serves = |tacs: &Vec<u16>| SITES[enb as usize].iter().any(|tac| tacs.contains(tac));
        to.map_or(self.via.as_ref().is_none_or(serves), |to| to == enb)
    }

    fn cells(&self, to: Option<u32>) -> Vec<Cgi> {
        let holds = |enb: u32, sector: u32| match &self.area {
            None => true,
            Some(WarningArea::Cells(cells)) => cells.contains(&cell(enb, sector)),
            Some(WarningArea::Tais(tais)) => {
                tais.contains(&tai(SITES[enb as usize][sector as usize]))
            }
            Some(WarningArea::EmergencyAreas(areas)) => areas.contains(&EmergencyAreaId(sector)),
        };
        let all = (0..4).flat_map(|enb| [(enb, 0), (enb, 1)]);
        all.filter(|(enb, sector)| self.reaches(to, *enb) && holds(*enb, *sector))
            .map(|(enb, sector)| cell(enb, sector))
            .collect()
    }
}

struct World {
    net: Network,
    /// Until when the CBC wants a warning in a cell.
    wanted: BTreeMap<(Cgi, WarningId), Duration>,
    /// What it has stopped, and not asked for again.
    stopped: BTreeSet<(Cgi, WarningId)>,
    /// Warnings that went out and whose record a crash took.
    unrecorded: BTreeSet<WarningId>,
    starts: BTreeMap<(Cgi, WarningId), u32>,
}

impl World {
    fn new(resend_warnings: bool) -> Self {
        let mut net = Network::with(|settings| settings.resend_warnings = resend_warnings, []);
        (0..).zip(SITES).for_each(|(number, tacs)| net.place(number, enb_in(number, tacs)));
        (0..3).for_each(|number| net.connect(number));
        let (wanted, stopped, unrecorded, starts) = Default::default();
        Self { net, wanted, stopped, unrecorded, starts }
    }

    fn write(&mut self, id: WarningId, aim: &Aim, count: u16, replaces: bool, to: Option<u32>) {
        let net = &mut self.net;
        let request = WriteReplaceRequest {
            concurrent: !replaces,
            enb: to.map(enb_id),
            ..aim.on(warning(id).every(PERIOD, count))
        };
        let targets: Vec<u32> =
            (0..4).filter(|enb| aim.reaches(to, *enb) && net.sites[enb].link.is_some()).collect();
        let before: Vec<usize> = targets.iter().map(|enb| net.writes(*enb).len()).collect();
        let cause = net.cbc_sends(request);
        assert!(cause.is_none_or(|cause| (cause == Cause::ACCEPTED) != targets.is_empty()));
        // Rule 2: it goes out at once, whatever the disk and the other eNBs do.
        for (enb, before) in
            targets.iter().zip(before).filter(|(enb, _)| net.sites[enb].manner != Manner::Deaf)
        {
            assert_eq!(net.writes(*enb).len(), before + 1);
        }
        let until =
            if count == 0 { Duration::MAX } else { net.now + seconds(u64::from(PERIOD * count)) };
        for cgi in aim.cells(to).into_iter().filter(|_| !targets.is_empty()) {
            self.wanted.retain(|(own, other), _| !(replaces && *own == cgi && *other != id));
            let wanted = self.wanted.entry((cgi, id)).or_default();
            *wanted = until.max(*wanted);
            self.stopped.remove(&(cgi, id));
        }
    }

    fn stop(&mut self, id: Option<WarningId>, aim: &Aim) {
        self.net.cbc_sends(aim.on(id.map_or_else(stop_all, stop)));
        for cgi in aim.cells(None) {
            for stopped in WARNINGS.into_iter().filter(|other| id.is_none_or(|id| id == *other)) {
                self.wanted.remove(&(cgi, stopped));
                // A Stop-All can be replayed only for what is on record.
                if id.is_some() || !self.unrecorded.contains(&stopped) {
                    self.stopped.insert((cgi, stopped));
                }
            }
        }
    }

    fn take(&mut self, step: &Step) {
        let net = &mut self.net;
        match step {
            Step::Write { id, aim, count, replaces, to } => {
                self.write(WARNINGS[*id], aim, *count, *replaces, *to)
            }
            Step::Stop { id, aim } => self.stop(id.map(|id| WARNINGS[id]), aim),
            Step::Cut(enb) => net.cut(*enb),
            Step::Connect(enb) => {
                net.cut(*enb);
                net.connect(*enb);
            }
            Step::Falter(enb, manner) if net.sites[enb].manner == Manner::Prompt => {
                net.site(*enb).manner = *manner
            }
            Step::Falter(..) => {}
            Step::Fail(enb, sector) => {
                net.cells_fail(*enb, &[cell(*enb, *sector)], CellCause::CellDown)
            }
            Step::Restart(enb, sector) => net.cells_restart(*enb, &[cell(*enb, *sector)]),
            Step::Wait(ms) => net.advance(Duration::from_millis(*ms)),
            Step::CleanRestart => net.restart(),
            Step::Crash(request, tenths) => self.crash_during(request, *tenths),
        }
    }

    fn crash_during(&mut self, request: &Step, tenths: usize) {
        self.net.disk.is_stuck = true;
        self.take(request);
        let (queued, traced) = (self.net.disk.queued.len(), self.net.traced().len());
        self.net.commit(queued * tenths / 10);
        let is_recorded = self.net.traced().len() > traced;
        self.net.crash();
        match request {
            Step::Write { id, .. } if !is_recorded => _ = self.unrecorded.insert(WARNINGS[*id]),
            // The CBC has had no response, and tries again.
            Step::Stop { .. } if !is_recorded => self.take(request),
            _ => {}
        }
    }

    fn check(&mut self) {
        let net = &self.net;
        let pictures: BTreeMap<_, _> = net
            .cell_views()
            .into_iter()
            .flat_map(|view| view.warnings)
            .map(|(id, it)| ((it.cell, id), it))
            .collect();
        for (number, site) in &net.sites {
            for key @ (cgi, id) in
                cells_of([*number]).into_iter().flat_map(|cgi| WARNINGS.map(|id| (cgi, id)))
            {
                // Rule 1: nothing begins to air that is not wanted, there and now.
                let starts = site.enb.times_started(cgi, id);
                if self.starts.insert(key, starts).unwrap_or(0) < starts {
                    assert!(
                        self.wanted.get(&key).is_some_and(|until| net.now < *until),
                        "{id} began unasked in {cgi}"
                    );
                }
                let is_in_touch = site.link.is_some() && site.manner == Manner::Prompt;
                let is_on_air = site.enb.airing(net.now, cgi).contains(&id);
                assert!(
                    !(is_in_touch && is_on_air && self.stopped.contains(&key)),
                    "{id} was stopped and is on air in {cgi}"
                );

                // Rule 3: confirmed means on air, or within the period of its last broadcast.
                if pictures.get(&key).is_some_and(|picture| picture.state == CellState::Confirmed) {
                    assert!(
                        site.link.is_some() && starts > 0,
                        "{id} is confirmed in {cgi} without the eNB's word"
                    );
                    let is_finishing = || {
                        let mut later = Vec::new();
                        let mut scan = Default::default();
                        let then = net.moment() + seconds(PERIOD.into());
                        while net.mme.scan(then, &mut scan, |enb| later.extend(enb.pictures(id))) {}
                        later.iter().any(|picture| {
                            picture.cell == cgi && picture.state != CellState::Confirmed
                        })
                    };
                    let is_knowable = is_in_touch && self.unrecorded.is_empty();
                    assert!(
                        !is_knowable || is_on_air || is_finishing(),
                        "{id} is confirmed in {cgi} and not on air"
                    );
                }
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn the_three_rules_hold_and_no_stopped_warning_stays_on_air(resends: bool, steps in vec(step(), 5..45)) {
        let mut world = World::new(resends);
        for step in steps.iter().chain(&[0, 1, 2, 3].map(Step::Connect)) {
            world.take(step);
            world.check();
        }
        prop_assert_eq!(world.net.census().owed_stops, 0);
    }
}
