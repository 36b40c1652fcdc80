//! The rules of a pool, one by one. Seeded schedules allow a member to do less than it should.

use pwsgw_core::{Concern, Settings};
use pwsgw_proto::s1ap;

use super::World;
use super::schedule::{Event, Link, MEMBERS, Schedule, Turn};
use crate::enb::warning_id;
use crate::schedule::{Area, ENBS, Fault, Kind, Request};

const WRITE: Kind = Kind::Write { text: 1, count: 0, replaces: false, is_primary: false };
const ALL: [usize; MEMBERS] = [0, 1, 2];

fn pool(adjust: impl Fn(&mut Settings)) -> World {
    let mut schedule = Schedule::of_seed(0);
    (schedule.base.resends, schedule.base.gives_headings) = (false, true);
    World::with(&schedule, adjust)
}

fn request(kind: Kind, members: &[usize]) -> Event {
    let request = Request { cbc: 0, id: 1, kind, to: None, via: None, area: Area::All };
    Event::Request(request, members.to_vec())
}

fn links(enb: usize) -> Vec<Link> {
    ALL.map(|member| (enb, member)).to_vec()
}

impl World {
    /// Each event is followed by some seconds of quiet.
    fn play(&mut self, events: impl IntoIterator<Item = Event>) {
        for event in events {
            self.take(&Turn { event, is_hasty: false, pause: 7000 }).unwrap();
        }
    }

    fn at_once(&mut self, event: Event) {
        self.take(&Turn { event, is_hasty: true, pause: 0 }).unwrap();
    }

    fn airing(&self) -> Vec<usize> {
        let airs = |enb: &usize| {
            let mut all = self.sites[*enb].site.enb.cells.iter().flat_map(|it| &it.broadcasts);
            all.any(|it| it.id == warning_id(1))
        };
        (0..ENBS).filter(airs).collect()
    }

    /// Where the members have sent Kills of their own, or else writes.
    fn own(&self, are_kills: bool) -> Vec<Link> {
        let is_it = |it: &s1ap::Message| matches!(it, s1ap::Message::KillRequest(_)) == are_kills;
        self.corrections.iter().filter(|it| is_it(&it.2)).map(|it| it.1).collect()
    }

    fn telling(&self, concern: Concern) -> Vec<usize> {
        let tells = |it: &usize| self.gateways[*it].notices.iter().any(|it| it.concern == concern);
        ALL.into_iter().filter(tells).collect()
    }

    /// How many cells each member shows as confirmed, or else as stopped.
    fn showing(&self, is_on_air: bool) -> [usize; MEMBERS] {
        ALL.map(|it| {
            self.gateways[it].shown().iter().filter(|it| it.is_on_air == is_on_air).count()
        })
    }
}

#[test]
fn a_stop_through_one_member_shows_at_all_and_no_enb_is_killed_again() {
    let mut world = pool(|_| ());
    world.play([request(WRITE, &[0])]);
    assert_eq!(world.showing(true), [6; 3]);
    world.play([request(Kind::Stop, &[1]), Event::Cut(links(0)), Event::Connect(links(0))]);
    assert_eq!((world.showing(false), world.airing()), ([6; 3], vec![]));
    assert!(world.corrections.is_empty());
}

#[test]
fn a_stop_follows_an_enb_that_returns_to_another_member_and_the_next_does_not_repeat_it() {
    let mut world = pool(|_| ());
    world.play([request(WRITE, &[0]), Event::Cut(links(0)), request(Kind::Stop, &[1])]);
    assert_eq!(world.airing(), [0]);
    world.play([Event::Connect(vec![(0, 2)]), Event::Connect(vec![(0, 0), (0, 1)])]);
    assert_eq!((world.airing(), world.own(true)), (vec![], vec![(0, 2)]));
}

#[test]
fn a_stop_that_is_repeated_through_a_member_with_fewer_enbs_draws_no_further_kill() {
    let mut world = pool(|_| ());
    world.play([request(WRITE, &[0]), request(Kind::Stop, &[0]), request(Kind::Stop, &[2])]);
    world.play([Event::Wait(2_000_000), Event::Connect(links(1))]);
    assert_eq!((world.airing(), world.own(true)), (vec![], vec![]));
}

#[test]
fn taking_in_a_warning_sends_nothing_even_where_its_member_has_missed_an_enb() {
    let mut world = pool(|settings| settings.resend_warnings = true);
    world.play([request(WRITE, &[2]), Event::Wait(100_000)]);
    assert_eq!((world.airing(), world.corrections.len()), (vec![0, 2], 0));
}

#[test]
fn an_empty_answer_to_one_members_kill_settles_the_stop_for_all() {
    let mut world = pool(|_| ());
    world.play([Event::Cut(vec![(1, 1)])]);
    for id in 1..=3 {
        let request = |kind| Request { cbc: 0, id, kind, to: None, via: None, area: Area::All };
        world.play([WRITE, Kind::Stop].map(|kind| Event::Request(request(kind), vec![2])));
        assert_eq!(ALL.map(|it| world.gateways[it].live_and_owed()), [(0, 0); 3]);
    }
    world.play([Event::Connect(links(1)), Event::Wait(2_000_000)]);
    assert_eq!(world.own(true), [(1, 0); 3]);
}

#[test]
fn of_two_members_that_have_an_enb_only_one_makes_good_a_third_ones_stop() {
    let mut world = pool(|_| ());
    world.play([request(WRITE, &[0]), request(Kind::Stop, &[2])]);
    assert_eq!((world.airing(), world.own(true)), (vec![], vec![(1, 0)]));
}

#[test]
fn a_cell_that_restarts_gets_no_kill_for_a_stop_that_a_write_has_outdone() {
    let mut world = pool(|_| ());
    world.play([Event::Cut(vec![(1, 1)]), request(WRITE, &[0])]);
    world.at_once(request(Kind::Stop, &[2]));
    world.at_once(Event::Wait(100));
    let restart = |sector| Event::Interrupt { sector: (1, sector), has_failed: false, only: None };
    world.play([request(WRITE, &[0]), restart(0), restart(1), restart(2)]);
    assert_eq!(world.own(true), []);
}

#[test]
fn a_stop_soon_after_a_step_of_the_databases_clock_holds_for_all() {
    for ahead in [-90, 90] {
        let mut world = pool(|_| ());
        world.play([request(WRITE, &[0]), Event::FailOver { lacks: 1, ahead }]);
        world.play([request(Kind::Stop, &[2])]);
        assert_eq!((world.airing(), world.telling(Concern::Unordered)), (vec![], vec![]));
    }
}

#[test]
fn a_stop_that_goes_to_every_member_kills_an_enb_of_one_member_once() {
    for writers in [&[0][..], &[]] {
        let mut world = pool(|_| ());
        world.play([Event::Connect(vec![(3, 0)]), request(WRITE, writers)]);
        world.play([
            request(Kind::Stop, &[0, 1]),
            request(Kind::Stop, &[2]),
            Event::Wait(2_000_000),
        ]);
        assert_eq!((world.airing(), world.own(true)), (vec![], vec![]));
        assert_eq!(ALL.map(|it| world.gateways[it].live_and_owed()), [(0, 0); 3]);
    }
}

/// A Stop, a Stop-All and a replacing write, each of which ends the usual write.
fn endings() -> [Request; 3] {
    let replacing = Kind::Write { text: 2, count: 60000, replaces: true, is_primary: false };
    [(1, Kind::Stop), (2, Kind::StopAll), (2, replacing)].map(|(id, kind)| Request {
        cbc: 0,
        id,
        kind,
        to: None,
        via: None,
        area: Area::All,
    })
}

/// Member 2 is of another MME group, which has never had eNB 1.
fn regions() -> World {
    pool(|settings| settings.group_id += u16::from(settings.code == 2))
}

#[test]
fn a_cbc_that_lags_on_one_member_ends_no_warning_that_it_has_written_since() {
    for end in endings() {
        let mut world = pool(|_| ());
        let to = |member| Event::Request(end.clone(), vec![member]);
        world.play([to(0), request(WRITE, &[0])]);
        world.take(&Turn { event: to(2), is_hasty: false, pause: 4000 }).unwrap();
        world.play([request(WRITE, &[2]), Event::Wait(1_000_000)]);
        assert_eq!((world.airing(), world.own(true)), (vec![0, 1, 2], vec![]), "{end:?}");
    }
}

#[test]
fn another_regions_late_copy_ends_nothing_here() {
    for end in endings() {
        let mut world = regions();
        let to = |member| Event::Request(end.clone(), vec![member]);
        world.play([to(0), request(WRITE, &[0]), to(2), Event::Connect(vec![(1, 0)])]);
        world.play([request(WRITE, &[2]), Event::Wait(1_000_000)]);
        let live = 1 + usize::from(matches!(end.kind, Kind::Write { .. }));
        assert_eq!(
            (world.airing(), world.showing(true)),
            (vec![0, 1, 2], [6 * live; 3]),
            "{end:?}"
        );
        assert_eq!(ALL.map(|it| world.gateways[it].live_and_owed()), [(live, 0); 3], "{end:?}");
    }
}

#[test]
fn a_stop_that_only_seems_to_be_a_late_copy_is_made_good() {
    let stop = |member| request(Kind::Stop, &[member]);
    for (mut world, earlier) in [
        (pool(|_| ()), vec![stop(0), Event::Wait(30_000)]),
        (regions(), vec![stop(0), stop(2)]),
        (regions(), vec![stop(0), Event::Wait(60_000)]),
    ] {
        world.play(earlier);
        world.play([request(WRITE, &[0]), stop(2)]);
        assert_eq!(world.airing(), [0; 0]);
    }
}

#[test]
fn a_cell_has_missed_no_broadcast_if_its_members_copy_came_within_a_period() {
    for (lag, missed) in [(8, 0), (25_000, 3)] {
        let mut world = pool(|_| ());
        world.at_once(request(WRITE, &[2]));
        world.at_once(Event::Wait(lag));
        world.play([request(WRITE, &[0])]);
        let most = |it: usize| world.gateways[it].shown().iter().map(|it| it.missed).max();
        assert_eq!(ALL.map(most), [Some(missed); 3]);
    }
}

#[test]
fn a_replaced_warning_airs_on_where_its_replacement_is_not_sent() {
    let [.., in_all] = endings();
    let other = |kind| Event::Request(Request { kind, ..in_all.clone() }, vec![2]);
    let replacing =
        |text, count, is_primary| Kind::Write { text, count, replaces: true, is_primary };
    let (text, primary) = (replacing(2, 60000, false), replacing(0, 1, true));
    for (write, end, resends) in [
        (text, Event::Connect(vec![(1, 0)]), vec![(1, 0)]),
        (text, request(Kind::Stop, &[2]), vec![]),
        (text, other(Kind::Stop), vec![]),
        (replacing(2, 12, false), Event::Wait(120_000), vec![]),
        (
            text,
            Event::Request(
                Request { kind: Kind::Stop, to: Some((1, 0)), ..in_all.clone() },
                vec![2],
            ),
            vec![],
        ),
        (primary, Event::Wait(120_000), vec![]),
    ] {
        let mut world = pool(|settings| settings.resend_warnings = true);
        world.play([request(WRITE, &[0]), other(write), Event::Wait(40_000)]);
        assert_eq!((world.airing(), world.corrections.len()), (vec![1], 0), "{write:?}");
        world.play([end.clone()]);
        assert_eq!((world.airing(), world.own(false)), (vec![], resends), "{end:?}");
    }
}

#[test]
fn one_request_to_two_members_is_one_warning_with_both_in_its_record() {
    let mut world = pool(|_| ());
    world.play([request(WRITE, &[0, 2])]);
    for gateway in &world.gateways {
        assert_eq!((gateway.live_and_owed(), gateway.traced()), ((1, 0), vec![(0, 1), (2, 1)]));
    }
    assert_eq!(world.showing(true), [6; 3]);
}

#[test]
fn a_lost_answer_at_one_member_does_not_undo_what_that_member_has_since_confirmed() {
    let mut world = pool(|_| ());
    let fault = Event::Falter((0, 0), Fault::LosesNextAnswer);
    world.play([fault, request(Kind::StopAll, &[0]), request(WRITE, &[0]), request(WRITE, &[1])]);
    assert_eq!(world.showing(true), [6; 3]);
}

#[test]
fn a_stop_and_a_write_that_cannot_be_ordered_are_neither_resent_nor_killed() {
    let mut world = pool(|settings| settings.resend_warnings = true);
    world.at_once(request(WRITE, &[0]));
    world.at_once(request(Kind::Stop, &[2]));
    world.play([Event::Wait(1), Event::Connect(links(1)), Event::Connect(links(3))]);
    assert_eq!((world.airing(), world.corrections.len()), (vec![1], 0));
    assert_eq!(world.telling(Concern::Unordered), ALL);
    world.play([request(Kind::Stop, &[2])]);
    assert_eq!(world.airing(), [0; 0]);
}

#[test]
fn a_resend_waits_for_the_database_and_heeds_the_stop_that_comes_with_it() {
    for is_stopped in [false, true] {
        let mut world = pool(|settings| settings.resend_warnings = true);
        world.play([request(WRITE, &[0]), Event::Database(vec![1], false)]);
        world.play(is_stopped.then(|| request(Kind::Stop, &[1])));
        world.play([Event::Connect(vec![(3, 0)])]);
        assert_eq!((world.own(false), world.telling(Concern::ResendWaits)), (vec![], vec![0]));
        let (cut_off, notices) = (world.gateways[1].member(), &world.gateways[0].notices);
        assert!(
            notices.iter().any(|it| it.text.contains(&format!("waits, since member {cut_off} ")))
        );
        world.play([Event::Database(vec![1], true)]);
        assert_eq!(world.own(false), Vec::from_iter((!is_stopped).then_some((3, 0))));
    }
}

#[test]
fn a_resend_waits_for_a_member_that_is_down_until_that_is_retired() {
    let mut world = pool(|settings| settings.resend_warnings = true);
    world.play([request(WRITE, &[0]), Event::Shutdown(1), Event::Connect(vec![(3, 2)])]);
    assert_eq!(world.own(false), []);
    let (now, [running, down]) =
        (world.gateways[0].moment(), [2, 1].map(|it| world.gateways[it].member()));
    assert!(!world.gateways[0].mme.retire(now, running, 0));
    assert!(world.gateways[0].mme.retire(now, down, 0));
    world.play([Event::Wait(1)]);
    assert_eq!(world.own(false), [(3, 2)]);
}

#[test]
fn a_member_resends_only_what_its_own_policy_allows() {
    let mut world = pool(|settings| {
        settings.resend_warnings = true;
        if settings.code == 1 {
            settings.cbcs[0].message_ids = vec![1..=2];
        }
    });
    world.play([request(WRITE, &[0]), Event::Connect(vec![(3, 1)])]);
    assert_eq!(world.own(false), []);
    world.play([Event::Connect(vec![(3, 2)])]);
    assert_eq!(world.own(false), [(3, 2)]);
}

#[test]
fn a_warning_without_an_area_is_not_resent_in_another_mme_group() {
    let mut world = pool(|settings| {
        settings.resend_warnings = true;
        settings.group_id += u16::from(settings.code == 2);
    });
    world.play([request(WRITE, &[0]), Event::Connect(vec![(3, 2)])]);
    assert_eq!(world.own(false), []);
    world.play([Event::Connect(vec![(3, 1)])]);
    assert_eq!(world.own(false), [(3, 1)]);
}

#[test]
fn an_enb_is_reported_lost_only_when_no_member_has_it() {
    let mut world = pool(|settings| settings.report_lost_enbs = true);
    let long = Event::Wait(200_000);
    world.play([request(WRITE, &[0]), Event::Cut(vec![(0, 0), (0, 1)]), long.clone()]);
    world.play([Event::Database(vec![2], false), long.clone(), Event::Database(vec![2], true)]);
    assert_eq!((world.telling(Concern::EnbLost), world.showing(true)), (vec![], [6; 3]));
    world.play([Event::Cut(vec![(0, 2)]), long]);
    assert_eq!(world.telling(Concern::EnbLost), ALL);
}

#[test]
fn a_write_that_is_told_long_after_its_stop_is_killed_where_that_did_not_reach() {
    let mut world = pool(|_| ());
    world.play([Event::Database(vec![0], false), request(WRITE, &[0]), Event::Shutdown(0)]);
    world.play([request(Kind::Stop, &[2]), Event::Wait(3_600_000)]);
    world.play([Event::Database(vec![0], true), Event::Start(0), Event::Wait(1)]);
    assert_eq!(world.airing(), [0; 0]);
    assert!(world.gateways.iter().all(|it| it.live_and_owed() == (0, 0)));
}
