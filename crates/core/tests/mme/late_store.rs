//! A run that begins without its store takes it in later, and loses no Stop.

use pwsgw_core::Settings;

use crate::network::*;

/// Both eNBs air the flood warning. Only eNB 1 has come back to the run without a store.
fn without_store(change: impl FnOnce(&mut Settings)) -> Network {
    let mut net = Network::with(change, [1, 2]);
    net.cbc_sends(warning(FLOOD).every(10, 0));
    net.restart_without_store();
    net.connect(1);
    net
}

#[test]
fn a_stop_of_that_run_follows_an_enb_that_only_the_store_knows() {
    for (request, wait) in
        [(stop(FLOOD), 0), (stop_all(), 0), (stop(FLOOD), 200_000), (stop_all(), 200_000)]
    {
        let mut net = without_store(|_| {});
        net.cbc_sends(request);
        net.advance(seconds(wait));
        net.store_opens();
        net.advance(seconds(1));
        assert_eq!((net.kills(1).len(), net.census().owed_stops), (1, 1));
        net.restart();
        net.connect(2);
        assert_eq!(net.on_air(FLOOD), []);
    }
}

#[test]
fn an_enb_that_came_back_meanwhile_gets_the_stop_that_it_had_missed() {
    let mut net = Network::with_enbs([1]);
    net.cbc_sends(warning(FLOOD));
    net.cut(1);
    net.cbc_sends(stop(FLOOD));
    net.restart_without_store();
    net.connect(1);
    net.cbc_sends(warning(FIRE));
    assert_eq!(net.on_air(FLOOD), cells_of([1]));
    net.store_opens();
    net.advance(seconds(1));
    assert_eq!((net.on_air(FLOOD), net.on_air(FIRE)), (vec![], cells_of([1])));
}

#[test]
fn a_warning_that_is_written_again_stays_one_warning() {
    let mut net = without_store(|_| {});
    net.cbc_sends(warning(FLOOD).every(10, 0));
    net.cbc_sends(warning(FIRE));
    net.store_opens();
    let numbers = Vec::from_iter(net.summaries().iter().map(|it| (it.number, it.view.id)));
    assert_eq!(numbers, [(1, FLOOD), (3, FIRE)]);
    assert_eq!(net.picture(FLOOD, cell(1, 0)).state, CellState::Confirmed);
}

#[test]
fn an_answer_that_comes_after_the_merge_counts_for_its_request() {
    let mut net = without_store(|_| {});
    net.site(1).manner = Manner::Slow;
    net.cbc_sends(warning(FIRE).with_indication());
    net.store_opens();
    net.answers(1);
    net.advance(FLUSH_AFTER);
    assert_eq!(net.picture(FIRE, cell(1, 0)).state, CellState::Confirmed);
    assert_eq!(net.outcomes(2), [(1, Outcome::Confirmed, false)]);
    assert_eq!(net.cbc().scheduled(), cells_of([1]));
}

#[test]
fn a_restart_of_a_cell_meanwhile_ends_what_the_store_has_it_air() {
    let mut net = without_store(|_| {});
    net.cells_restart(1, &[cell(1, 0)]);
    net.advance(seconds(5));
    net.store_opens();
    let states = [0, 1].map(|sector| net.picture(FLOOD, cell(1, sector)).state);
    assert_eq!(states, [CellState::Failed, CellState::Confirmed]);
}

#[test]
fn held_indications_of_the_store_go_before_those_of_that_run() {
    let mut net = Network::with(|it| it.cbcs.push(cbc("standby")), [1]);
    net.cbc_leaves(1);
    net.cbc_sends(warning(FLOOD).with_indication());
    net.restart_without_store();
    net.connect(1);
    net.cbc_sends(stop(FLOOD).with_indication());
    net.store_opens();
    net.restart();
    net.cbc_connects(1);
    assert_eq!(
        net.cbcs[1].titles(),
        ["Write-Replace Warning Indication", "Stop Warning Indication"]
    );
}

#[test]
fn an_enb_that_was_reported_lost_is_reported_back() {
    let mut net = Network::with(|it| it.report_lost_enbs = true, [1]);
    net.cbc_sends(warning(FLOOD));
    net.cut(1);
    net.advance(seconds(31));
    net.restart_without_store();
    net.connect(1);
    assert_eq!(net.cbc().restarted_cells(), []);
    net.store_opens();
    assert_eq!(net.cbc().restarted_cells(), cells_of([1]));
}

#[test]
fn a_kill_of_that_run_ends_no_more_than_its_stop() {
    let mut net = without_store(|_| {});
    net.cbc_sends(warning(FLOOD).every(10, 0).in_cells([cell(1, 0)]));
    net.cut(1);
    net.cbc_sends(stop(FLOOD).in_cells([cell(1, 0)]));
    net.connect(1);
    assert_eq!(net.on_air(FLOOD), [cell(1, 1), cell(2, 0), cell(2, 1)]);
}

#[test]
fn resending_goes_on_once_the_store_is_merged() {
    let mut net = without_store(|it| it.resend_warnings = true);
    net.store_opens();
    net.add(3, enb(3));
    assert_eq!(net.on_air(FLOOD), cells_of([1, 2, 3]));
}
