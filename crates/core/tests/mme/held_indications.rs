//! Indications wait for their CBC, and responses for the disk.

use crate::network::*;

#[test]
fn the_fan_out_never_waits_for_the_disk_and_the_response_100_ms_at_most() {
    let mut net = Network::with_enbs([1]);
    net.disk.is_stuck = true;
    net.cbc_sends(warning(FLOOD).with_indication());
    assert_eq!(net.on_air(FLOOD), cells_of([1]));
    net.advance(Duration::from_millis(99));
    assert_eq!(net.cbc().received.len(), 0);
    net.advance(Duration::from_millis(1));
    assert_eq!(
        net.cbc().titles(),
        ["Write-Replace Warning Response", "Write-Replace Warning Indication"]
    );
    assert_eq!(net.noticed(Concern::SlowCommit).len(), 1);
}

#[test]
fn indications_wait_in_order_across_a_restart_or_a_crash_and_come_once() {
    for restart in [Network::restart, Network::crash] {
        let mut net = Network::with(|settings| settings.cbcs.push(cbc("standby")), [1]);
        net.cbc_leaves(1);
        net.cbc_sends(warning(FLOOD).with_indication());
        net.cells_fail(1, &[cell(1, 0)], CellCause::CellDown);
        net.cbc_sends(stop(FLOOD).with_indication());
        net.advance(seconds(1));
        restart(&mut net);
        net.connect(1);
        net.cells_restart(1, &[cell(1, 0)]);
        net.cbc_connects(1);
        restart(&mut net);
        let expected = [
            "Write-Replace Warning Indication",
            "PWS Failure Indication",
            "Stop Warning Indication",
            "PWS Restart Indication",
        ];
        assert_eq!(net.cbcs[1].titles(), expected);
    }
}

#[test]
fn what_has_waited_for_longer_than_hold_is_dropped_and_counted() {
    let mut net = Network::with(|settings| settings.hold = seconds(60), [1]);
    net.cbc_leaves(0);
    net.cells_restart(1, &[cell(1, 0)]);
    net.advance(seconds(40));
    net.cells_restart(1, &[cell(1, 1)]);
    net.advance(seconds(40));
    net.cbc_connects(0);
    assert_eq!((net.cbc().restarted_cells(), net.mme.cbcs()[0].dropped), (vec![cell(1, 1)], 1));
}

#[test]
fn the_bound_drops_results_before_restart_and_failure_indications() {
    let mut net = Network::with(
        |settings| (settings.hold_bytes, settings.cbcs) = (2000, vec![cbc("a"), cbc("b")]),
        [1],
    );
    net.cbc_leaves(1);
    net.cells_restart(1, &[cell(1, 0)]);
    (0..100).for_each(|serial| {
        _ = net.cbc_sends(warning(WarningId::new(4371, serial)).with_indication())
    });
    net.cells_fail(1, &[cell(1, 1)], CellCause::CellDown);
    assert!(net.mme.cbcs()[1].held_bytes <= 2000);
    net.cbc_connects(1);
    assert_eq!((net.cbcs[1].restarted_cells().len(), net.cbcs[1].failed_cells().len()), (1, 1));
    assert_eq!(net.cbcs[1].received.len() as u64 + net.mme.cbcs()[1].dropped, 102);
    assert_eq!(
        net.cbc().scheduled().len(),
        200,
        "the bound takes nothing from a CBC that is there"
    );
}

#[test]
fn indications_use_the_requests_association_while_it_lives_and_then_the_newest() {
    let mut net = Network::with_enbs([1, 2]);
    let oldest = net.cbc().association.unwrap();
    let [_, newest] = [net.cbc_connects(0), net.cbc_connects(0)];
    net.site(2).manner = Manner::Slow;
    net.cbcs[0].association = Some(oldest);
    net.cbc_sends(warning(FLOOD).with_indication());
    net.advance(FLUSH_AFTER);
    net.mme.cbc_down(net.moment(), oldest, &"cut");
    net.answers(2);
    assert_eq!(net.sent_on, [oldest, oldest, newest]);
}

#[test]
fn a_reload_keeps_the_indications_of_a_cbc_that_stays_and_no_private_ones_for_a_plain_one() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(warning(FLOOD).every(10, 2).with_reports(1));
    net.cbc_leaves(0);
    net.cells_restart(1, &[cell(1, 0)]);
    net.advance(seconds(20));
    net.reconfigure(|settings| settings.cbcs[0].status_extension = false);
    net.cbc_connects(0);
    assert_eq!(net.cbc().titles()[1..], ["PWS Restart Indication"]);
}

#[test]
fn a_cbc_that_comes_back_before_its_old_association_has_timed_out_gets_everything_in_order() {
    for away in [Duration::ZERO, seconds(2)] {
        let mut net = Network::with_enbs([1]);
        let old = net.cbc().association.unwrap();
        net.cbcs[0].is_deaf = true;
        net.cells_restart(1, &[cell(1, 0)]);
        net.advance(away);
        net.cbc_connects(0);
        net.cells_fail(1, &[cell(1, 0)], CellCause::CellDown);
        assert_eq!(net.cbc().received.is_empty(), away.is_zero());
        net.mme.cbc_down(net.moment(), old, &"timed out");
        net.pump();
        assert_eq!(net.cbc().titles(), ["PWS Restart Indication", "PWS Failure Indication"]);
    }
}
