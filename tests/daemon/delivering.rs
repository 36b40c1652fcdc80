//! Warnings from end to end.

use pwsgw_proto::{Cgi, WarningArea};

use crate::gateway::*;

#[test]
fn a_warning_and_its_stop_reach_every_cell_and_are_counted() {
    let gateway = Gateway::started("");
    let (fleet, mut cbc) = (gateway.fleet(200), gateway.cbc());
    assert_eq!([gateway.fetch("/healthz").0, gateway.fetch("/readyz").0], [200, 200]);
    deliver(&mut cbc, &fleet, warning(FLOOD));
    assert_eq!(fleet.cells_airing(FLOOD).len(), 600);
    eventually("the cells are counted", || {
        gateway.metric(r#"pwsgw_warning_cells{state="confirmed"}"#) == 600.0
    });
    deliver(&mut cbc, &fleet, cbc::stop(FLOOD));
    assert_eq!(fleet.cells_airing(FLOOD), []);
    eventually("the answers are counted", || {
        gateway.metric("pwsgw_enb_answer_seconds_count") == 400.0
    });
    let sent = r#"pwsgw_messages_total{direction="sent",interface="s1ap",outcome="initiating",procedure="kill"}"#;
    assert_eq!(
        [sent, "pwsgw_fanout_seconds_count", "pwsgw_response_seconds_count"]
            .map(|it| gateway.metric(it)),
        [200.0, 2.0, 2.0]
    );
}

#[test]
fn the_longest_cell_list_arrives_and_a_message_over_the_limit_harms_nothing() {
    let gateway = Gateway::started("[limits]\nmax_message_bytes = 500000");
    let (fleet, mut cbc) = (gateway.fleet(2), gateway.cbc());
    cbc.send([vec![0; 500_001].into()]).unwrap();
    assert!(matches!(
        cbc.receive(PATIENCE).unwrap().unwrap().message,
        sbcap::Message::ErrorIndication(_)
    ));
    let cells = (0..65_535).map(|id| Cgi { plmn: fleet.plan().plmn, id }).collect();
    deliver(
        &mut cbc,
        &fleet,
        sbcap::WriteReplaceRequest { area: Some(WarningArea::Cells(cells)), ..warning(FLOOD) },
    );
}

#[test]
fn only_listed_cbcs_and_allowed_enbs_get_in() {
    let gateway = Gateway::started("[s1ap]\nallow = '127.9.0.0/16'");
    let options = cbc::Options {
        local: vec![[127, 0, 0, 2].into()],
        timeout: Duration::from_secs(5),
        ..Default::default()
    };
    assert!(Cbc::connect_with(Peer::sbcap(gateway.udp_port), options).is_err());
    let fleet = Fleet::start(Plan::new(1, [Peer::s1ap(gateway.udp_port)])).unwrap();
    gateway.logs("(cbc.addresses)");
    gateway.logs("(s1ap.allow)");
    assert_eq!(
        (fleet.status().set_up, &gateway.api("status")["enbs"]["known"]),
        (vec![0], &json!(0))
    );
}

#[test]
fn an_enb_that_stops_reading_holds_nobody_up_and_loses_its_association() {
    let gateway = Gateway::started("[sctp]\nstall_timeout = '5s'");
    let (fleet, mut cbc) = (gateway.fleet(3), gateway.cbc());
    fleet.set_habit([0], Habit::Stalled);
    let cells: Vec<_> = (0..40_000).map(|id| Cgi { plmn: fleet.plan().plmn, id }).collect();
    for serial in 0..20 {
        let area = Some(WarningArea::Cells(cells.clone()));
        let mut outcome = cbc
            .request(sbcap::WriteReplaceRequest { area, ..warning(WarningId::new(4371, serial)) })
            .unwrap();
        cbc.gather_cells(&mut outcome, 6, PATIENCE).unwrap();
    }
    gateway.logs("eNB 001-01/macro/1 at");
    gateway.logs("it has stalled");
    gateway.shows("status", "/alarms/0/kind", json!("stalled"));
}

#[test]
fn a_flood_of_faulty_messages_is_counted_in_full_and_logged_in_part() {
    let gateway = Gateway::started("");
    let (fleet, mut cbc) = (gateway.fleet(3), gateway.cbc());
    let flooder = gateway.cbc();
    flooder.send((0..5000).map(|_| vec![0xff; 3].into())).unwrap();
    deliver(&mut cbc, &fleet, warning(FLOOD));
    eventually("all are counted", || {
        gateway.metric(r#"pwsgw_events_total{kind="bad_message"}"#) == 5000.0
    });
    gateway.logs("counted and not logged");
    assert!(gateway.log().lines().count() < 500);
}

#[test]
fn when_one_gateway_of_a_pool_dies_in_mid_warning_a_retry_on_the_other_reaches_every_cell_once() {
    let (mut first, second) = (Gateway::started(""), Gateway::started(""));
    let fleet = first.fleet_of(Plan::new(300, [first.udp_port, second.udp_port].map(Peer::s1ap)));
    // The first gateway dies with half of the eNBs still to be reached.
    let (early, all) = (
        (1..=6).map(|tac| fleet.plan().tai(tac * 25 - 1)).collect(),
        fleet.plan().all_cells().count(),
    );
    let doomed = first.cbc();
    doomed
        .send([sbcap::WriteReplaceRequest { tais: Some(early), ..warning(FLOOD) }
            .encode()
            .unwrap()])
        .unwrap();
    eventually("some cells have it", || !fleet.cells_airing(FLOOD).is_empty());
    first.end_with(Signal::KILL);
    assert!(fleet.cells_airing(FLOOD).len() < all);

    deliver(&mut second.cbc(), &fleet, warning(FLOOD));
    let starts = fleet.inspect(|enbs, _| {
        enbs.iter()
            .flat_map(|enb| enb.cells().map(|cell| enb.times_started(cell.cgi, FLOOD)))
            .collect::<Vec<_>>()
    });
    assert_eq!(starts, vec![1; all]);
}
