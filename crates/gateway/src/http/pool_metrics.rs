//! The metrics that only a member of a pool has. They are gauges, so each scrape makes them anew.

use prometheus::proto::MetricFamily;
use pwsgw_core::view::Census;

use crate::metrics::PoolMetrics;
use crate::pool::reach::Reach;
use crate::pool::state::MemberState;
use crate::shared::Shared;

pub(super) fn gather(shared: &Shared, census: &Census) -> prometheus::Result<Vec<MetricFamily>> {
    let Some(pool) = &shared.pool else { return Ok(Vec::new()) };
    let (metrics, view, now) = (PoolMetrics::register()?, pool.view().clone(), shared.clock.now());
    let (this, age) = (pool.this.member, |at| now.since(at).as_secs_f64());
    metrics.pool_info.with_label_values(&[this.group.to_string(), this.code.to_string()]).set(1);
    metrics.pool_database_up.set(view.is_database_up().into());
    metrics.pool_read_age_seconds.set(age(view.read_at.unwrap_or(pool.this.started)));
    metrics.pool_clock_uncertainty_seconds.set(view.uncertainty.unwrap_or(0) as f64 / 1e6);
    metrics.pool_partial.set(view.partial.is_some().into());
    metrics.pool_backlog_entries.set(view.backlog.entries as i64);
    metrics.pool_backlog_bytes.set(view.backlog.bytes as i64);
    metrics.pool_backlog_max_bytes.set(shared.writer.max_outbox_bytes() as f64);
    metrics.pool_backlog_age_seconds.set(view.backlog.oldest.map_or(0.0, age));
    metrics.pool_waiting_resends.set(view.waiting_resends as i64);
    metrics.pool_enbs_here.set(Reach::enbs_of(census, None).into());
    metrics.pool_partly_connected_enbs.set(Reach::of(pool).partly_connected(census).into());
    for state in MemberState::ALL {
        let count = view.members.iter().filter(|it| it.state == state).count();
        metrics.pool_members.with_label_values(&[state.name()]).set(count as i64);
    }
    Ok(metrics.registry.gather())
}
