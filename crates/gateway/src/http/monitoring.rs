//! The probes and `/metrics`.

use std::sync::atomic::Ordering::Relaxed;

use prometheus::{IntCounter, IntGaugeVec, TextEncoder};
use pwsgw_core::view::{CellState, EnbState, ProbeState, Readiness};
use pwsgw_core::{Concern, Severity};

use super::answer::PlainText;
use super::parameters::Parameters;
use super::pool_metrics;
use super::problem::{Answer, Problem};
use super::route::Route;
use super::server::Api;
use crate::metrics::Interface;
use crate::paths::Counts;

pub(super) fn healthz() -> Route {
    let handler = |api: Api, _| async move { Ok(api.mme.ask(|_, _| PlainText::line("ok")).await?) };
    let summary = "200 while the process is alive and its core answers";
    Route::new("/healthz", &[], handler, "get_health", summary)
}

pub(super) fn readyz() -> Route {
    let handler = |api: Api, _| async move {
        match api.shared.is_ready.load(Relaxed) {
            true => Ok(PlainText::line("ready")),
            false => Err(Problem::unavailable("the gateway is starting or stopping")),
        }
    };
    let summary =
        "200 while both SCTP listeners are up, and the gateway is neither starting nor stopping";
    Route::new("/readyz", &[], handler, "get_readiness", summary)
}

pub(super) fn metrics() -> Route {
    Route::new("/metrics", &[], gather, "get_metrics", "Metrics in Prometheus's text format")
}

fn set_by_state(gauges: &IntGaugeVec, label: &str, counts: Counts) {
    for (state, count) in counts.by_state() {
        gauges.with_label_values(&[label, &state.to_string()]).set(count);
    }
}

fn set(gauges: &IntGaugeVec, label: &str, value: impl TryInto<i64>) {
    gauges.with_label_values(&[label]).set(value.try_into().unwrap_or(i64::MAX));
}

fn raise(counter: &IntCounter, total: u64) {
    counter.inc_by(total.saturating_sub(counter.get()));
}

async fn gather(api: Api, _: Parameters) -> Answer<PlainText> {
    let totals = api.totals().await?;
    let (cbcs, open_requests) = api.mme.ask(|mme, _| (mme.cbcs(), mme.open_requests())).await?;
    let (metrics, census) = (&api.shared.metrics, &totals.census);

    metrics.ready.set(api.shared.is_ready.load(Relaxed).into());
    metrics.open_requests.set(open_requests as i64);
    set(&metrics.enbs, "connected", census.connected_enbs);
    set(&metrics.enbs, "missing", census.missing_enbs);
    Readiness::ALL.iter().for_each(|state| set(&metrics.cells, state.name(), census.cells(*state)));
    let sites = api.shared.inventories.in_force().map_or(0, |it| it.inventory.sites.len());
    metrics.inventory_sites.set(sites as i64);
    set(&metrics.inventory_mismatches, "absent", census.absent_enbs);
    set(&metrics.inventory_mismatches, "unplanned", census.unplanned_enbs);
    set(&metrics.inventory_mismatches, "wrong_tac", census.enbs_with_wrong_tac);
    for state in [ProbeState::Answered, ProbeState::Refused, ProbeState::Silent] {
        set(&metrics.probe_enbs, state.name(), census.probed(state));
    }
    metrics.admin_socket_failing.set(matches!(*api.shared.admin_socket(), Some(Err(_))).into());
    metrics.owed_stops.set(census.owed_stops.into());
    metrics.live_warnings.set(totals.live().count() as i64);
    let shares = (totals.live())
        .map(|(number, _)| census.coverage(*number))
        .map(|it| f64::from(it.0) / f64::from(it.1.max(1)));
    metrics.lowest_coverage_ratio.set(shares.fold(1.0, f64::min));
    for state in EnbState::ALL {
        set(
            &metrics.warning_enbs,
            state.name(),
            totals.live().map(|(_, it)| u64::from(it.tally.enbs(*state))).sum::<u64>(),
        );
    }
    for state in CellState::ALL {
        set(
            &metrics.warning_cells,
            state.name(),
            totals.live().map(|(_, it)| u64::from(it.tally.cells(*state))).sum::<u64>(),
        );
    }

    let sbcap = api.shared.paths.lock().cbc_counts();
    let s1ap = api.shared.paths.lock().enb_counts();
    for (interface, counts) in [(Interface::Sbcap, sbcap), (Interface::S1ap, s1ap)] {
        set_by_state(&metrics.paths, interface.name(), counts);
        set(&metrics.reduced_mtu_paths, interface.name(), counts.reduced_mtu);
    }

    // A CBC that a reload has removed leaves no series behind.
    metrics.cbc_paths.reset();
    [&metrics.cbc_associations, &metrics.held_indications, &metrics.held_indication_bytes]
        .into_iter()
        .for_each(IntGaugeVec::reset);
    for cbc in &cbcs {
        set(&metrics.cbc_associations, &cbc.name, cbc.associations);
        let paths = api.shared.paths.lock().of_cbc(&cbc.name);
        set_by_state(&metrics.cbc_paths, &cbc.name, Counts::of(paths.iter().map(|(_, it)| it)));
        set(&metrics.held_indications, &cbc.name, cbc.held);
        set(&metrics.held_indication_bytes, &cbc.name, cbc.held_bytes);
        raise(&metrics.dropped_indications_total.with_label_values(&[&*cbc.name]), cbc.dropped);
    }

    let (alarms, health) = (api.shared.notices.alarms(), api.shared.writer.health());
    for concern in Concern::ALL.iter().filter(|concern| concern.severity() == Severity::Alarm) {
        let stands = alarms.iter().any(|alarm| alarm.concern == *concern)
            || *concern == Concern::StoreFault && health.fault.is_some();
        set(&metrics.alarm, concern.name(), stands);
    }
    metrics.store_healthy.set(health.fault.is_none().into());
    metrics.store_queued_bytes.set(health.queued_bytes as i64);
    metrics.store_size_bytes.set(api.shared.writer.size() as i64);
    raise(&metrics.store_lost_records_total, health.lost_records);

    let mut families = metrics.registry.gather();
    families.extend(pool_metrics::gather(&api.shared, census).map_err(Problem::unavailable)?);
    let text = TextEncoder::new().encode_to_string(&families).map_err(Problem::unavailable)?;
    Ok(PlainText { media_type: "text/plain; version=0.0.4; charset=utf-8", text })
}
