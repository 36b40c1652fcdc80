use pwsgw_proto::cbs::WarningType;
use pwsgw_proto::s1ap::*;

use super::*;

fn ta(n: u32) -> SupportedTa {
    SupportedTa { tac: n as u16, plmns: vec![PLMN, OTHER], rat_type: None }
}

fn cause(group: CauseGroup, value: u8) -> Cause {
    Cause { group, value }
}

/// Each arm of an area list's CHOICE, and the largest list.
fn forms(list: fn(u32) -> Vec<ReportedCell>) -> [(&'static str, AreaReport); 4] {
    let AreaReport { cells, tais, emergency_areas } = mixed(list);
    [
        ("cells", AreaReport { cells, ..Default::default() }),
        ("tais", AreaReport { tais, ..Default::default() }),
        ("emergency-areas", AreaReport { emergency_areas, ..Default::default() }),
        ("largest", AreaReport::of_cells(list(65_535))),
    ]
}

pub fn s1ap() -> Vec<(String, Message)> {
    let radio = |n, rat_type| SupportedTa { rat_type: Some(rat_type), ..ta(n) };
    // Closed group 1234, which is kept as it came.
    let groups = || Some(Bytes::from_static(&[0, 0, 0, 0, 0x9a, 0x40]));
    let ues = [(Some(u32::MAX), Some(0xff_ffff)), (Some(0), None), (None, Some(256)), (None, None)]
        .map(|(mme, enb)| UeIds { mme, enb });
    let pool =
        Gummeis { plmns: vec![PLMN, OTHER], group_ids: vec![32_769, 2], codes: vec![250, 1] };
    let mut samples = vec![
        sample!(
            "setup-every-ie",
            SetupRequest {
                enb: enb(0),
                name: Some("Hill 7 (north)".into()),
                paging_drx: 3,
                csg_ids: groups(),
                supported_tas: vec![ta(1), radio(2, 0), radio(3, 1)],
            }
        ),
        sample!(
            "setup-largest",
            SetupRequest {
                enb: enb(1),
                name: Some("n".repeat(151).as_str().into()),
                supported_tas: each(256, ta),
            }
        ),
        sample!(
            "setup-response",
            SetupResponse {
                name: Some("pwsgw".into()),
                gummeis: vec![pool],
                diagnostics: diagnostics(2),
            }
        ),
        sample!(
            "setup-failure",
            SetupFailure {
                cause: Cause::UNKNOWN_PLMN,
                time_to_wait: Some(TimeToWait::S60),
                diagnostics: diagnostics(2),
            }
        ),
        sample!(
            "update",
            ConfigurationUpdate {
                name: Some("a".into()),
                supported_tas: Some(vec![ta(9)]),
                csg_ids: groups(),
                paging_drx: Some(1),
            }
        ),
        sample!(
            "update-acknowledge",
            ConfigurationUpdateAcknowledge { diagnostics: diagnostics(2) }
        ),
        sample!(
            "update-failure",
            ConfigurationUpdateFailure {
                cause: cause(CauseGroup::Protocol, 5),
                time_to_wait: Some(TimeToWait::S1),
            }
        ),
        sample!("reset-all", Reset { cause: cause(CauseGroup::Transport, 1) }),
        sample!(
            "reset-some",
            Reset {
                cause: cause(CauseGroup::RadioNetwork, 37),
                reset_type: ResetType::Partial(ues.into()),
            }
        ),
        sample!("reset-acknowledge", ResetAcknowledge {}),
        sample!(
            "reset-acknowledge-some",
            ResetAcknowledge { connections: Some(ues.into()), diagnostics: diagnostics(2) }
        ),
        sample!(
            "error",
            ErrorIndication {
                mme_ue_id: Some(65_536),
                enb_ue_id: Some(255),
                cause: Some(cause(CauseGroup::Nas, 3)),
                diagnostics: diagnostics(2),
            }
        ),
        sample!("removal", RemovalRequest { enb: enb(2) }),
        sample!(
            "removal-response",
            RemovalResponse { name: Some("ab".into()), diagnostics: diagnostics(2) }
        ),
        sample!(
            "removal-failure",
            RemovalFailure { cause: Cause::OM_INTERVENTION, diagnostics: diagnostics(2) }
        ),
        sample!(
            "release-pair",
            UeReleaseCommand {
                ids: UeIds { mme: Some(1), enb: Some(70_000) },
                cause: Cause::LOAD_BALANCING_TAU_REQUIRED,
            }
        ),
        sample!(
            "release-mme",
            UeReleaseCommand {
                ids: UeIds { mme: Some(1 << 24), enb: None },
                cause: Cause::OVERLOAD,
            }
        ),
        sample!("write-least", write {}),
        sample!(
            "write-every-ie",
            write {
                area: in_cells(3),
                repetition_period: 4095,
                extended_repetition_period: Some(131_071),
                number_of_broadcasts: 65_535,
                warning_type: Some(WarningType(0x0380)),
                security_information: octets(50),
                data_coding_scheme: Some(0x44),
                content: content(84),
                concurrent: true,
                coordinates: octets(1024),
            }
        ),
        sample!("write-tais", write { area: in_tais(3), extended_repetition_period: Some(4096) }),
        sample!("write-areas", write { area: in_areas(3) }),
        sample!("write-response-nowhere", warning WriteReplaceResponse {
            diagnostics: diagnostics(2),
        }),
        sample!("kill", warning KillRequest { area: in_cells(2), kill_all: true }),
        sample!("kill-response-nowhere", warning KillResponse { diagnostics: diagnostics(2) }),
        sample!(
            "restart",
            RestartIndication {
                cells: each(3, cell),
                enb: enb(1),
                tais: each(2, tai),
                emergency_areas: Some(each(2, area)),
            }
        ),
        sample!(
            "restart-largest",
            RestartIndication {
                cells: each(256, cell),
                enb: enb(2),
                tais: each(2048, tai),
                emergency_areas: Some(each(256, area)),
            }
        ),
        sample!("failure", FailureIndication { cells: each(3, cell), enb: enb(3) }),
        sample!("status-write", write { number_of_reports: Some(1) }),
        sample!(
            "status-failure",
            FailureIndication { cells: each(2, cell), enb: enb(0), reasons: states(2) }
        ),
        sample!("status-query", warning StatusQuery { area: in_tais(2) }),
        sample!("status-query-response", warning StatusQueryResponse {
            enb: enb(1), cells: states(20),
        }),
        sample!("status-report", warning StatusReport {
            enb: enb(2), cells: states(3), number: Some(255),
        }),
    ];
    for n in 0..4 {
        samples.push(sample!(
            format!("setup-of-enb-{n}"),
            SetupRequest { enb: enb(n), supported_tas: vec![ta(1)], paging_drx: 2 }
        ));
    }
    for n in [2339, 2340, 3000, 65_535] {
        samples.push(sample!(format!("write-cells-{n}"), write { area: in_cells(n) }));
    }
    for (form, report) in forms(started) {
        samples.push(sample!(format!("write-response-{form}"), warning WriteReplaceResponse {
            completed: Some(report),
        }));
    }
    for (form, report) in forms(stopped) {
        samples.push(sample!(format!("kill-response-{form}"), warning KillResponse {
            cancelled: Some(report),
        }));
    }
    samples
}
