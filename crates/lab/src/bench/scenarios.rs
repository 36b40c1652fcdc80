//! The gateway under trouble: stalled eNBs, readers, reloads, a queue, a reconnecting fleet, a long run.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use pwsgw_proto::sbcap::{Cause, Message, StopRequest, WriteReplaceRequest};
use pwsgw_proto::{EmergencyAreaId, MessageId, Serial, WarningArea, WarningId};

use super::fleet::{Order, PATIENCE, RECEIVE_WINDOW};
use super::process::Memory;
use super::report::{Disturbed, Reconnect, Soak, Spread, milliseconds};
use super::rig::{Rig, Round, connect_cbc, text_warning};
use crate::error::ensure;
use crate::fleet::Habit;
use crate::{Cbc, Error, cbc, clock, daemon};

const PAGES_READ: [&str; 6] =
    ["/", "/api/v1/status", "/api/v1/enbs", "/api/v1/cells", "/api/v1/warnings", "/metrics"];
/// The octets of one emergency area in a Warning Area List.
const EMERGENCY_AREA_BYTES: usize = 3;
/// The national alert, which goes first by default.
const PRIORITY_ID: MessageId = MessageId(4370);
const WARNING_GAP: Duration = Duration::from_millis(100);
/// About what one eNB adds to a fan-out. Warnings that came faster would pile up without end.
const GAP_FOR_EACH_ENB: Duration = Duration::from_micros(10);

impl Rig<'_> {
    /// Takes turns between an undisturbed round and a `disturbed` one.
    fn compare(
        &mut self,
        rounds: u16,
        mut disturbed: impl FnMut(&mut Self) -> Result<Round, Error>,
    ) -> Result<Disturbed, Error> {
        let (mut calm, mut troubled) = (Vec::new(), Vec::new());
        for _ in 0..rounds {
            calm.push(self.gateway_round()?.fanout);
            troubled.push(disturbed(self)?.fanout);
            self.settle()?;
            self.discard_messages()?;
        }
        Ok(Disturbed::new(calm, troubled))
    }

    /// Every tenth tracking area stops reading, and is sent enough to close its windows.
    pub fn with_stalled(&mut self, rounds: u16) -> Result<Disturbed, Error> {
        let plan = self.plan.clone();
        let (stalled, healthy): (Vec<usize>, Vec<usize>) =
            (0..plan.count).partition(|enb| plan.tai(*enb).tac % 10 == 5);
        let healthy = Vec::from_iter(healthy.into_iter().flat_map(|enb| plan.cells(enb)));
        let mut tais = Vec::from_iter(stalled.iter().map(|enb| plan.tai(*enb)));
        tais.dedup();
        // Emergency areas, since a list of those is not trimmed.
        let nowhere = vec![EmergencyAreaId(0); RECEIVE_WINDOW / 2 / EMERGENCY_AREA_BYTES];
        let filler = StopRequest {
            tais: Some(tais),
            area: Some(WarningArea::EmergencyAreas(nowhere)),
            send_indication: false,
            ..cbc::stop(WarningId::new(4382, 0))
        };
        self.compare(rounds, |rig| {
            rig.fleet.ask::<()>(&Order::SetHabit(stalled.clone(), Habit::Stalled))?;
            for _ in 0..4 {
                rig.cbc.request(filler.clone())?.accepted()?;
            }
            rig.settle()?;
            let round = rig.disturbed_round(&healthy, |_| Ok(()))?;
            rig.fleet.ask::<()>(&Order::SetHabit(stalled.clone(), Habit::Prompt))?;
            // These eNBs have caught up once they answer what is behind the rest.
            let last = StopRequest { serial: Serial(1), send_indication: true, ..filler.clone() };
            let mut outcome = rig.cbc.request(last)?.accepted()?;
            let caught_up =
                rig.cbc.gather(&mut outcome, PATIENCE, |o| o.empty_enbs.len() >= stalled.len())?;
            ensure(caught_up, || "stalled eNBs that read again were not caught up".into())?;
            Ok(round)
        })
    }

    /// One client reads one page after the other.
    pub fn with_reader(&mut self, rounds: u16) -> Result<Disturbed, Error> {
        let http = self.daemon.http;
        self.compare(rounds, |rig| {
            let over = AtomicBool::new(false);
            let read = || {
                while !over.load(Ordering::Relaxed) {
                    PAGES_READ.into_iter().try_for_each(|path| daemon::get(http, path))?;
                }
                Ok::<_, Error>(())
            };
            std::thread::scope(|scope| {
                let reader = scope.spawn(read);
                std::thread::sleep(WARNING_GAP);
                let round = rig.gateway_round();
                over.store(true, Ordering::Relaxed);
                reader.join().expect("the reader has panicked").and(round)
            })
        })
    }

    /// The reloads of a live warning go on a second association, just before the new warning. On
    /// the same one, SCTP's ordering would decide the result and not the gateway.
    pub fn with_reloads(&mut self, rounds: u16, count: usize) -> Result<Disturbed, Error> {
        let (plan, cells) = (self.plan.clone(), self.connected_cells());
        let live = text_warning(4382, 1)?;
        let reload = |nth: usize| {
            let enb = nth * plan.count / count;
            let area = Some(WarningArea::Cells(plan.cells(enb).collect()));
            WriteReplaceRequest { enb: Some(plan.id(enb)), area, ..live.clone() }.encode()
        };
        let reloads = (0..count).map(reload).collect::<Result<Vec<_>, _>>()?;
        self.compare(rounds, |rig| {
            rig.confirm(live.clone(), &cells)?;
            let mut second = connect_cbc(rig.daemon, &plan)?;
            rig.settle()?;
            let round = rig.disturbed_round(&cells, |_| second.send(reloads.clone()).map(drop))?;
            expect_reloaded(&mut second, count, count * usize::from(plan.cells_per_enb))?;
            rig.confirm(cbc::stop(live.warning()), &cells)?;
            Ok(round)
        })
    }

    /// A priority warning follows `count` ordinary ones for everywhere, as soon as those are accepted.
    pub fn with_queue(&mut self, rounds: u16, count: u16) -> Result<Disturbed, Error> {
        let (cells, ordinary) = (self.connected_cells(), text_warning(4382, 1)?);
        let each =
            |serial| WriteReplaceRequest { serial: Serial(serial), ..ordinary.clone() }.encode();
        let queued = (0..count).map(each).collect::<Result<Vec<_>, _>>()?;
        let usual = std::mem::replace(&mut self.warning.message_id, PRIORITY_ID);
        let measured = self.compare(rounds, |rig| {
            let round =
                rig.disturbed_round(&cells, |rig| rig.cbc.send_accepted(queued.clone(), PATIENCE))?;
            let stop_all = StopRequest { stop_all: true, ..cbc::stop(ordinary.warning()) };
            rig.confirm(stop_all, &cells)?;
            Ok(round)
        });
        self.warning.message_id = usual;
        measured
    }

    /// All associations with the gateway are aborted, and warnings go out until all are back.
    pub fn reconnect(&mut self) -> Result<Reconnect, Error> {
        let once = WriteReplaceRequest { number_of_broadcasts: 1, ..text_warning(4381, 1)? };
        let gap = WARNING_GAP.max(GAP_FOR_EACH_ENB * self.plan.count as u32);
        let started = clock::now();
        self.fleet.ask::<()>(&Order::ReconnectToGateway)?;
        let mut outcomes = Vec::new();
        let status = loop {
            let serial = Serial(outcomes.len() as u16);
            outcomes.push(self.cbc.request(WriteReplaceRequest { serial, ..once.clone() })?);
            std::thread::sleep(gap);
            let status = self.fleet_status()?;
            if status.is_set_up() || clock::now() > started + PATIENCE {
                break status;
            }
        };
        status.require_set_up()?;
        self.settle()?;
        let responses = Spread::of_times(outcomes.iter().map(|o| o.responded_at - o.sent_at));
        let warnings_sent = outcomes.len();
        // With no eNB back yet, that refusal is the honest answer.
        outcomes.retain(|outcome| outcome.cause != Cause::NOT_OPERATIONAL);
        let (warnings_accepted, mut cells_confirmed) = (outcomes.len(), 0);
        for outcome in outcomes {
            let mut outcome = outcome.accepted()?;
            self.cbc.gather(&mut outcome, Duration::ZERO, |_| false)?;
            cells_confirmed += outcome.cells.len();
        }
        self.gateway_round()?;
        Ok(Reconnect {
            all_back_ms: milliseconds(status.last_setup - started),
            warnings_sent,
            warnings_accepted,
            cells_confirmed,
            response_ms: responses,
        })
    }

    pub fn soak(&mut self, cycles: u32) -> Result<Soak, Error> {
        let cells = self.connected_cells();
        let mut resident_bytes = Vec::new();
        for tenth in 0..10 {
            for _ in u64::from(cycles) * tenth / 10..u64::from(cycles) * (tenth + 1) / 10 {
                let warning = self.next_warning()?;
                self.confirm(warning.clone(), &cells)?;
                self.stop(warning, &cells)?;
            }
            self.settle()?;
            resident_bytes.push(Memory::of(self.daemon.pid)?.resident);
        }
        Ok(Soak::new(cycles, resident_bytes))
    }
}

fn expect_reloaded(cbc: &mut Cbc, reloads: usize, cells: usize) -> Result<(), Error> {
    let (mut accepted, mut confirmed) = (0, 0);
    while accepted < reloads || confirmed < cells {
        match cbc.receive(PATIENCE)?.map(|arrival| arrival.message) {
            Some(Message::WriteReplaceResponse(response)) => {
                let cause = response.cause;
                ensure(cause == Cause::ACCEPTED, || format!("a reload got {}", cause.name()))?;
                accepted += 1;
            }
            Some(Message::WriteReplaceIndication(indication)) => {
                confirmed += indication.scheduled.unwrap_or_default().iter().count();
            }
            Some(_) => {}
            None => {
                let fault = format!("{accepted} of {reloads} reloads reached {confirmed} cells");
                return Err(Error::Unmet(fault));
            }
        }
    }
    Ok(())
}
