//! The configuration as the core takes it.

use std::sync::Arc;

use pwsgw_core::{CbcSettings, Indications, Mme, Moment, Settings, Trimming};
use pwsgw_proto::MessageId;

use crate::config::{Cbc, CbcIndications, Config};

pub fn for_core(config: &Config) -> Arc<Settings> {
    let Config { mme, s1ap, indications, recovery, limits, .. } = config;
    Arc::new(Settings {
        plmns: mme.plmns.clone(),
        group_id: mme.group_id,
        code: mme.code,
        name: mme.name.clone(),
        status_extension: s1ap.status_extension.clone(),
        setup_timeout: s1ap.setup_timeout,
        flush_after: indications.flush_after,
        deadline: indications.deadline,
        hold: recovery.hold,
        resend_warnings: recovery.resend_warnings,
        report_lost_enbs: recovery.report_lost_enbs,
        lost_after: recovery.lost_after,
        forget_after: recovery.forget_after,
        max_enbs: limits.max_enbs,
        enb_queue_bytes: limits.enb_queue_bytes,
        max_open_requests: limits.max_open_requests,
        max_warnings: limits.max_warnings,
        hold_bytes: limits.hold_bytes,
        cbcs: config.cbcs.iter().map(cbc).collect(),
    })
}

/// Gives the MME the settings that [`Settings`] lacks.
pub fn apply(config: &Config, mme: &mut Mme, now: Moment) {
    let stop_only = config.cbcs.iter().filter(|cbc| !cbc.allow_write);
    mme.set_stop_only(stop_only.map(|cbc| cbc.name.as_str().into()).collect());
    mme.set_probing(now, MessageId(config.probe.message_id), config.probe.every);
    mme.set_min_coverage(config.alarms.min_coverage.get());
    mme.set_priority(config.priority.message_ids.clone());
    let mut trimming = Trimming::default();
    trimming.is_on = config.s1ap.trim_cell_lists;
    trimming.henb_gateways = config.s1ap.henb_gateways.clone();
    mme.set_trimming(trimming);
}

fn cbc(cbc: &Cbc) -> CbcSettings {
    CbcSettings {
        name: cbc.name.as_str().into(),
        max_message_bytes: cbc.max_message_bytes,
        indications: match cbc.indications {
            CbcIndications::All => Indications::All,
            CbcIndications::Own => Indications::Own,
            CbcIndications::None => Indications::None,
        },
        strict: cbc.strict,
        status_extension: cbc.status_extension,
        message_ids: cbc.message_ids.clone(),
        allow_stop_all: cbc.allow_stop_all,
        allow_replace: cbc.allow_replace,
        plmns: cbc.plmns.clone(),
        tais: cbc.tais.clone(),
        warning_rate: cbc.warning_rate,
        warning_burst: cbc.warning_burst,
    }
}
