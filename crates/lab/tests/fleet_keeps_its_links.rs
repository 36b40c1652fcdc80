//! The fleet over real SCTP, against an MME that the test plays.

mod mme;

use std::time::Duration;

use mme::PATIENCE;
use pwsgw_lab::fleet::Habit;
use pwsgw_lab::{Fleet, Peer, Plan, cbc, clock};
use pwsgw_proto::s1ap::{Cause, Gummeis, Message, SetupFailure, SetupResponse, TimeToWait};
use pwsgw_proto::{CellCause, WarningId};
use pwsgw_sctp::AssocId;

type Mme = mme::Mme<Message>;

const FLOOD: WarningId = WarningId::new(4371, 1);

impl Mme {
    fn peer(&self) -> Peer {
        Peer::s1ap(self.udp_port)
    }

    /// Accepts so many S1 Setups, and gives the associations in the order of the eNBs' ids.
    fn accept(&mut self, count: usize) -> Vec<AssocId> {
        let setup = |_| match self.receive() {
            (id, Message::SetupRequest(request)) => (request.enb, id),
            other => panic!("{other:?}"),
        };
        let mut enbs = Vec::from_iter((0..count).map(setup));
        enbs.sort_unstable();
        let plmns = vec![enbs[0].0.plmn];
        let gummeis = vec![Gummeis { plmns, group_ids: vec![1], codes: vec![1] }];
        let response = SetupResponse { gummeis, ..Default::default() }.encode().unwrap();
        enbs.iter().for_each(|(_, id)| self.send(*id, response.clone()));
        enbs.into_iter().map(|(_, id)| id).collect()
    }

    fn warn(&mut self, enb: AssocId) {
        self.send(enb, cbc::warning(FLOOD, "Flood").unwrap().to_s1ap().encode().unwrap());
    }

    /// Who answered next, and with how many cells.
    fn confirmation(&mut self) -> (AssocId, usize) {
        match self.receive() {
            (id, Message::WriteReplaceResponse(response)) => {
                (id, response.completed.unwrap_or_default().iter().count())
            }
            other => panic!("{other:?}"),
        }
    }
}

#[test]
fn each_habit_answers_in_its_own_way() {
    let mut mme = Mme::listen();
    let slow_by = Duration::from_millis(300);
    let plan = Plan::new(4, [mme.peer()]);
    let plan = Plan { slow: 1, slow_by, silent: 1, stalled: 1, failing: 1, ..plan };
    let fleet = Fleet::start(plan.clone()).unwrap();
    let [slow, silent, stalled, failing] = mme.accept(4)[..] else { unreachable!() };
    fleet.wait_until_set_up(PATIENCE).unwrap();
    let (from, Message::FailureIndication(failure)) = mme.receive() else { panic!("no failure") };
    assert_eq!((from, failure.cells), (failing, plan.cells(3).collect()));

    fleet.watch(FLOOD);
    [silent, stalled, failing].into_iter().for_each(|enb| mme.warn(enb));
    assert_eq!(mme.confirmation(), (failing, 0));
    let sent = clock::now();
    mme.warn(slow);
    assert_eq!(mme.confirmation(), (slow, 3));
    assert!(clock::now() - sent >= slow_by);
    assert_eq!(fleet.arrivals().count, 3);
    assert_eq!(fleet.cells_airing(FLOOD), Vec::from_iter(plan.cells(0)));

    fleet.set_habit([2], Habit::Prompt);
    assert_eq!(mme.confirmation(), (stalled, 3));
}

#[test]
fn an_enb_gives_the_name_of_the_plan_and_its_id() {
    let mut mme = Mme::listen();
    let plan = Plan { name: "<hill>".into(), first_id: 7, ..Plan::new(1, [mme.peer()]) };
    let _fleet = Fleet::start(plan).unwrap();
    let (_, Message::SetupRequest(request)) = mme.receive() else { panic!("no S1 Setup") };
    assert_eq!(request.name, Some("<hill>-7".into()));
}

#[test]
fn a_refused_enb_obeys_time_to_wait() {
    let mut mme = Mme::listen();
    let fleet = Fleet::start(Plan::new(1, [mme.peer()])).unwrap();
    let (enb, _) = mme.receive();
    let time_to_wait = Some(TimeToWait::S1);
    let refused = clock::now();
    let failure = SetupFailure { cause: Cause::OVERLOAD, time_to_wait, diagnostics: None };
    mme.send(enb, failure.encode().unwrap());
    mme.accept(1);
    assert!(clock::now() - refused >= Duration::from_secs(1));
    fleet.wait_until_set_up(PATIENCE).unwrap();
    assert!(fleet.status().last_problem.unwrap().contains("control-processing-overload"));
}

#[test]
fn indications_that_were_not_delivered_follow_the_next_setup_in_order() {
    let mut mme = Mme::listen();
    let fleet = Fleet::start(Plan::new(1, [mme.peer()])).unwrap();
    let enb = mme.accept(1)[0];
    fleet.wait_until_set_up(PATIENCE).unwrap();
    let cell = fleet.plan().cells(0).next().unwrap();

    // This one is sent, and the MME ends the association before it has read it.
    fleet.fail_cells([cell], CellCause::CellDown);
    mme.endpoint.abort(enb);
    mme.endpoint.flush();
    mme.receive();
    fleet.disconnect([0]);
    fleet.restart_cells([cell]);
    fleet.connect([0]).unwrap();

    mme.accept(1);
    assert!(matches!(mme.receive().1, Message::FailureIndication(f) if f.cells == [cell]));
    assert!(matches!(mme.receive().1, Message::RestartIndication(r) if r.cells == [cell]));
}

#[test]
fn a_pool_reaches_each_cell_once_and_both_members_get_an_answer() {
    let mut pool = [Mme::listen(), Mme::listen()];
    let fleet = Fleet::start(Plan::new(1, pool.iter().map(Mme::peer))).unwrap();
    for mme in &mut pool {
        let enb = mme.accept(1)[0];
        mme.warn(enb);
        assert_eq!(mme.confirmation(), (enb, 3));
    }
    let cell = fleet.plan().cells(0).next().unwrap();
    assert_eq!(fleet.inspect(move |enbs, _| enbs[0].times_started(cell, FLOOD)), 1);
}

#[test]
fn reports_come_on_schedule_from_enbs_with_the_extension() {
    let mut mme = Mme::listen();
    let _fleet = Fleet::start(Plan { extended: 1, ..Plan::new(1, [mme.peer()]) }).unwrap();
    let enb = mme.accept(1)[0];
    let mut warning = cbc::warning(FLOOD, "Flood").unwrap().to_s1ap();
    (warning.repetition_period, warning.number_of_broadcasts) = (1, 2);
    warning.number_of_reports = Some(2);
    mme.send(enb, warning.encode().unwrap());
    assert_eq!(mme.confirmation(), (enb, 3));
    for (number, broadcasts) in [(1, None), (2, Some(2))] {
        let (_, Message::StatusReport(report)) = mme.receive() else { panic!("no report") };
        let counted = report.cells.and_then(|cells| cells[0].broadcasts);
        assert_eq!((report.number, counted), (Some(number), broadcasts));
    }
}

#[test]
fn an_impossible_plan_is_refused_with_its_reason() {
    let plan = Plan::new(10, [Peer::s1ap(9)]);
    for (plan, reason) in [
        (Plan { count: 131_073, ..plan.clone() }, "from 1 to 131072 eNBs"),
        (Plan { silent: 6, slow: 5, ..plan.clone() }, "11 eNBs are to be"),
        (Plan { first_id: 1_048_570, ..plan.clone() }, "highest of a macro eNB"),
        (Plan { enbs_per_tai: 0, ..plan }, "an eNB for each tracking area"),
    ] {
        let error = Fleet::disconnected(plan).err().unwrap().to_string();
        assert!(error.contains(reason), "{error}");
    }
}
