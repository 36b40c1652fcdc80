//! Requests are ordered by the database's clock, as far as that can be known.

use crate::rig::*;

#[test]
fn a_stop_and_a_write_that_cannot_be_ordered_are_neither_resent_nor_killed() {
    let Some(server) = Server::for_test() else { return };
    let (mut a, b) = (prepared(&server, 1, RESENDING), member(&server, 2, RESENDING));
    cut_off(&server, &a);
    a.start();
    let fleet = fleet(3, [&a, &b]);
    leave(&fleet, &[2], [&a, &b]);
    send(&a, warning(FLOOD));
    a.shows("warnings/4371/1", "/cells/confirmed", json!(6));
    leave(&fleet, &[0], [&a, &b]);
    send(&b, cbc::stop(FLOOD));
    airs(&fleet, FLOOD, 3);
    // It has never read the database's clock, and after a reboot its own no longer tells when that was.
    a.end_with(Signal::TERM);
    a.reboot();
    let_in(&server, &a);
    a.start();
    a.raises("unordered_requests");
    b.raises("unordered_requests");
    fleet.take_deliveries();
    fleet.connect([0, 2]).unwrap();
    fleet.wait_until_set_up(PATIENCE).unwrap();
    settle(&server, [&a, &b]);
    assert_eq!(sent(&fleet), NOTHING);

    deliver(&mut b.cbc(), &fleet, warning(FIRE));
    send(&b, cbc::stop(FLOOD));
    airs(&fleet, FLOOD, 0);
    a.ends("unordered_requests");
    b.ends("unordered_requests");
}

#[test]
fn a_reboot_is_not_forgotten_for_a_run_that_had_nothing_to_tell() {
    let Some(server) = Server::for_test() else { return };
    let mut a = prepared(&server, 1, "");
    cut_off(&server, &a);
    a.start();
    a.cbc().request(warning(FLOOD)).unwrap();
    a.end_with(Signal::TERM);
    a.reboot();
    a.start();
    a.end_with(Signal::TERM);
    let_in(&server, &a);
    a.start();
    settle(&server, [&a]);
    assert_eq!(rows(&server, "SELECT uncertainty > '1 day' FROM pwsgw.requests"), ["t"]);
}

/// The server's clock is then ahead by what `public.step` says.
fn make_the_clock_adjustable(server: &Server) {
    run(
        server,
        "CREATE TABLE public.step AS SELECT interval '0' AS ahead; GRANT SELECT ON public.step TO PUBLIC",
    );
    shadow(
        server,
        "clock_timestamp() RETURNS timestamptz LANGUAGE sql
         RETURN pg_catalog.clock_timestamp() + (SELECT ahead FROM public.step)",
    );
}

#[test]
fn a_member_that_joins_after_a_step_back_does_not_date_its_stop_before_the_write() {
    let Some(server) = Server::for_test() else { return };
    make_the_clock_adjustable(&server);
    let a = member(&server, 1, "");
    let _fleet = fleet(1, [&a]);
    send(&a, warning(FLOOD));
    settle(&server, [&a]);
    run(&server, "UPDATE public.step SET ahead = '-10 min'");
    a.logs("the database's clock has stepped by -");
    let b = member(&server, 2, "");
    b.counts(1, 0);
    b.cbc().request(cbc::stop(FLOOD)).unwrap();
    comes_true(&server, "(SELECT count(*) FROM pwsgw.entries WHERE decision IS NOT NULL) >= 2");
    let sql = "SELECT stop.latest >= write.earliest FROM pwsgw.entries stop, pwsgw.entries write
               WHERE stop.head ->> 'procedure' = 'stop' AND write.head ->> 'procedure' = 'write-replace'";
    assert_eq!(rows(&server, sql), ["t"]);
}

#[test]
fn a_step_of_the_databases_clock_revives_nothing_and_stops_nothing() {
    let Some(server) = Server::for_test() else { return };
    make_the_clock_adjustable(&server);
    let [mut a, b] = members(&server, RESENDING);
    let fleet = fleet(2, [&a, &b]);
    leave(&fleet, &[1], [&a, &b]);
    send(&a, warning(FLOOD));
    send(&a, warning(FIRE));
    settle(&server, [&a, &b]);
    // Its last heartbeat stays, by the old clock, and seems to be from after the eNB's return.
    cut_off(&server, &b);
    run(&server, "UPDATE public.step SET ahead = '-4 s'");
    a.logs("the database's clock has stepped by -");
    send(&b, cbc::stop(FLOOD));
    airs(&fleet, FLOOD, 0);
    fleet.take_deliveries();
    fleet.connect([1]).unwrap();
    a.logs("resending waits");
    let_in(&server, &b);
    airs(&fleet, FIRE, 6);
    let sent = sent(&fleet);
    assert!(!sent.contains(&"write 4371/1".to_owned()), "{sent:?}");

    a.end_with(Signal::TERM);
    run(&server, "UPDATE public.step SET ahead = '60 s'");
    a.start();
    a.logs("the database's clock has stepped by +6");
}

#[test]
fn a_stop_from_a_downtime_that_the_clock_has_not_counted_is_not_taken_for_an_earlier_one() {
    let Some(server) = Server::for_test() else { return };
    let [mut a, b] = members(&server, "");
    let fleet = fleet(2, [&a, &b]);
    deliver(&mut a.cbc(), &fleet, warning(FLOOD));
    leave(&fleet, &[0], [&a, &b]);
    a.end_with(Signal::TERM);
    send(&b, cbc::stop(FLOOD));
    b.counts(0, 1);
    // Its wall clock is put back, so the time until its next start counts for nothing.
    std::thread::sleep(Duration::from_secs(3));
    let stamp = "UPDATE meta SET value = cast(format('%d 0 %d another-boot', \
        cast(value AS integer), (unixepoch() + 86400) * 1000000) AS blob) WHERE name = 'stamp'";
    a.database().execute_batch(stamp).unwrap();
    a.start();
    settle(&server, [&a, &b]);
    eventually("it does not take the write for the last word", || {
        a.api("warnings/4371/1")["state"] == "stopped" || a.has_ever_raised("unordered_requests")
    });
}
