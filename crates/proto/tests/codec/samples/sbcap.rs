use pwsgw_proto::cbs::WarningType;
use pwsgw_proto::sbcap::*;

use super::*;

/// The lengths at which PER starts another fragment.
pub const FRAGMENT_EDGES: [u32; 5] = [16_384, 32_768, 49_152, 65_536, 81_920];

/// A Scheduled list of exactly `size` octets: a cell takes 7, and an area with one cell 13.
fn scheduled_of(size: u32) -> Option<AreaReport> {
    let areas = 7 - size % 7;
    Some(AreaReport {
        cells: started((size - 7 - 13 * areas) / 7),
        tais: Vec::new(),
        emergency_areas: each(areas, |n| (area(n), started(1))),
    })
}

pub fn sbcap() -> Vec<(String, Message)> {
    macro_rules! refusal {
        ($name:literal, $type:ident) => {
            sample!($name, warning $type {
                cause: Cause(17), diagnostics: diagnostics(2), unknown_tais: Some(each(3, tai)),
            })
        };
    }
    let mut samples = vec![
        sample!("write-least", write {}),
        sample!(
            "write-every-ie",
            write {
                tais: Some(each(2, tai)),
                area: in_cells(3),
                repetition_period: 4096,
                extended_repetition_period: Some(131_071),
                number_of_broadcasts: 65_535,
                warning_type: Some(WarningType(0x0380)),
                security_information: octets(50),
                data_coding_scheme: Some(0x44),
                content: content(84),
                omc_id: octets(20),
                concurrent: true,
                send_indication: true,
                enb: Some(enb(0)),
                coordinates: octets(1024),
            }
        ),
        sample!("write-5gs-flags", write { rat_selector_5gs: true, test_flag_5gs: true }),
        sample!(
            "write-tais",
            write { area: in_tais(3), extended_repetition_period: Some(4096), omc_id: octets(1) }
        ),
        sample!("write-areas", write { area: in_areas(3), omc_id: octets(2) }),
        sample!(
            "write-most-cells",
            write { tais: Some(each(65_535, tai)), area: in_cells(65_535), content: content(9600) }
        ),
        sample!("write-most-tais", write { area: in_tais(65_535) }),
        sample!("write-most-areas", write { area: in_areas(65_535) }),
        sample!("write-response", warning WriteReplaceResponse {}),
        refusal!("write-response-every-ie", WriteReplaceResponse),
        sample!("stop-least", warning StopRequest {}),
        sample!("stop-every-ie", warning StopRequest {
            tais: Some(each(2, tai)), area: in_cells(2), omc_id: octets(3), send_indication: true,
            stop_all: true, rat_selector_5gs: true,
        }),
        refusal!("stop-response", StopResponse),
        sample!("error-empty", ErrorIndication {}),
        sample!(
            "error-header-only",
            ErrorIndication {
                diagnostics: Some(Diagnostics {
                    trigger: Some(Kind::Unsuccessful),
                    ..Default::default()
                }),
            }
        ),
        sample!(
            "error-most-items",
            ErrorIndication { cause: Some(Cause(16)), diagnostics: diagnostics(256) }
        ),
        sample!("write-indication", warning WriteReplaceIndication {
            scheduled: Some(mixed(started)), empty: Some(each(4, enb)),
        }),
        sample!("write-indication-largest", warning WriteReplaceIndication {
            scheduled: Some(AreaReport::of_cells(started(65_535))), empty: Some(each(256, enb)),
        }),
        sample!("stop-indication", warning StopIndication {
            cancelled: Some(mixed(stopped)), empty: Some(each(4, enb)),
        }),
        sample!("stop-indication-largest", warning StopIndication {
            cancelled: Some(AreaReport::of_cells(stopped(65_535))),
        }),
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
        sample!("status-write", write { number_of_reports: Some(255) }),
        sample!(
            "status-failure",
            FailureIndication { cells: each(2, cell), enb: enb(0), reasons: states(2) }
        ),
        sample!("status-query-readiness", StatusQuery {}),
        sample!("status-query", warning StatusQuery { tais: Some(each(2, tai)), area: in_tais(2) }),
        refusal!("status-query-response", StatusQueryResponse),
        sample!("status-report", warning StatusReport {
            enbs: Some(each(4, enb)), cells: states(20), number: Some(1),
            source: StatusSource::Derived, unvouched: Some(each(2, enb)),
        }),
        sample!(
            "status-report-largest",
            StatusReport { cells: states(65_535), source: StatusSource::Reported }
        ),
    ];
    for n in 0..4 {
        samples.push(sample!(format!("write-to-enb-{n}"), write { enb: Some(enb(n)) }));
    }
    for n in [1, 2, 84, 125, 126, 127, 128, 256, 9600] {
        samples.push(sample!(format!("write-content-{n}"), write { content: content(n) }));
    }
    // The first four put the message's body on the edge, and the others its largest IE.
    for size in FRAGMENT_EDGES.map(|e| [e - 22, e - 21, e - 20, e - 19, e - 1, e, e + 1]).concat() {
        samples.push(sample!(format!("ie-of-{size}"), warning WriteReplaceIndication {
            scheduled: scheduled_of(size),
        }));
    }
    samples
}
