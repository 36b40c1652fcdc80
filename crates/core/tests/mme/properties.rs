//! What holds for any order of answers, any size limit, and any run of failures.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use pwsgw_proto::area::Heading;
use pwsgw_proto::{EnbKind, ReportedCell};

use crate::network::*;

pub fn seeded(cases: u32) -> ProptestConfig {
    let defaults = ProptestConfig { failure_persistence: None, ..ProptestConfig::default() };
    // PROPTEST_CASES and PROPTEST_RNG_SEED ask for a longer or another run.
    match std::env::var_os("PROPTEST_CASES") {
        Some(_) => defaults,
        None => ProptestConfig { cases, rng_seed: RngSeed::Fixed(4370), ..defaults },
    }
}

#[derive(Clone, Debug)]
struct Answer {
    /// By cell, TAI or emergency area.
    form: u8,
    /// Each cell's group and count.
    cells: Vec<(u16, u16)>,
    after_ms: u64,
}

fn answer() -> impl Strategy<Value = Answer> {
    let cells = prop_oneof![4 => vec((0..3u16, any::<u16>()), 0..5), 1 => vec((0..200u16, any::<u16>()), 0..250)];
    (0..3u8, cells, prop_oneof![Just(0), 0..200u64, 0..15_000u64])
        .prop_map(|(form, cells, after_ms)| Answer { form, cells, after_ms })
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn every_confirmed_cell_is_reported_exactly_once_to_each_cbc_within_its_limit(
        answers in vec(answer(), 1..25).prop_map(|answers| (1u32..).zip(answers).collect::<Vec<_>>()).prop_shuffle(),
        limits in [100..200usize, 100..40_000usize],
        is_stop: bool,
    ) {
        let limited = |name, max_message_bytes| CbcSettings { max_message_bytes, ..cbc(name) };
        let mut net = Network::with(|settings| settings.cbcs = vec![limited("a", limits[0]), limited("b", limits[1])], []);
        let id = |number: u32| GlobalEnbId { kind: EnbKind::ALL[number as usize % 4], ..enb_id(number) };
        for (number, _) in &answers {
            net.add(*number, LabEnb::new(id(*number), enb(*number).cells().cloned().collect()));
            net.site(*number).manner = Manner::Deaf;
        }
        net.cbc_sends(if is_stop { sbcap::Message::from(stop(FLOOD).with_indication()) } else { warning(FLOOD).with_indication().into() });

        let (mut expected, mut empty) = (Vec::new(), Vec::new());
        for (number, answer) in &answers {
            let mut report = AreaReport::default();
            for (sector, (group, count)) in (0..).zip(&answer.cells) {
                let heading = [Heading::Cells, Heading::Tai(tai(*group)), Heading::EmergencyArea(EmergencyAreaId((*group).into()))];
                report.push(heading[usize::from(answer.form)], ReportedCell { cell: cell(*number, sector), broadcasts: if is_stop { *count } else { 0 } });
            }
            expected.extend(report.iter());
            empty.extend(report.is_empty().then(|| id(*number)));
            let (WarningId { message_id, serial }, list, diagnostics) = (FLOOD, Some(report).filter(|report| !report.is_empty()), None);
            net.advance(Duration::from_millis(answer.after_ms));
            match is_stop {
                true => net.enb_sends(*number, s1ap::KillResponse { message_id, serial, cancelled: list, diagnostics }),
                false => net.enb_sends(*number, s1ap::WriteReplaceResponse { message_id, serial, completed: list, diagnostics }),
            }
        }
        net.advance(FLUSH_AFTER);
        expected.sort_unstable();
        empty.sort_unstable();
        for (cbc, limit) in net.cbcs.iter().zip(limits) {
            let lists = cbc.messages().filter_map(|message| match message {
                sbcap::Message::WriteReplaceIndication(it) => it.scheduled.as_ref(),
                sbcap::Message::StopIndication(it) => it.cancelled.as_ref(),
                _ => None,
            });
            let mut reported: Vec<_> = lists.flat_map(AreaReport::iter).collect();
            reported.sort_unstable();
            prop_assert_eq!(&reported, &expected);
            prop_assert_eq!(&cbc.empty_enbs(), &empty);
            prop_assert!(cbc.received.iter().all(|(_, size, _)| *size <= limit));
        }
    }

    #[test]
    fn derived_counts_stay_within_one_broadcast_for_each_interruption_and_no_bad_cell_is_called_healthy(
        period in 1..20u16,
        count in prop_oneof![Just(0), 1..60u16],
        steps in vec((0..12_000u64, 0..7u8, 1..=2u32, 0..2u32), 1..40),
    ) {
        let mut net = Network::with_enbs([1, 2, 3]);
        let request = warning(FLOOD).every(period, count);
        net.cbc_sends(request.clone());
        let (mut interruptions, mut stopped) = (std::collections::BTreeMap::<Cgi, u32>::new(), Vec::new());
        for (wait_ms, action, number, sector) in steps {
            net.advance(Duration::from_millis(wait_ms));
            let (cgi, is_connected) = (cell(number, sector), net.sites[&number].link.is_some());
            let is_down = net.picture(FLOOD, cgi).state == CellState::Failed;
            match action {
                0 | 1 if is_connected => {
                    *interruptions.entry(cgi).or_default() += 1;
                    if action == 0 { net.cells_fail(number, &[cgi], CellCause::CellDown) } else { net.cells_restart(number, &[cgi]) }
                }
                2 | 3 if is_down && !stopped.contains(&cgi) => _ = net.cbc_sends(request.clone().to_enb(enb_id(number)).in_cells([cgi])),
                // A Stop-All has no counts, so the figures stay derived.
                4 if is_connected => {
                    stopped.push(cgi);
                    net.cbc_sends(stop_all().in_cells([cgi]));
                }
                5 => net.cut(number),
                6 if !is_connected => {
                    net.connect(number);
                    // A restart just after a return would be dated back to the start of the absence.
                    net.advance(seconds(3));
                }
                _ => {}
            }
            net.cbcs[0].received.clear();
            net.cbc_sends(query(FLOOD));
            let reports = net.reports();
            for (number, site) in &net.sites {
                for cgi in cells_of([*number]) {
                    let (picture, truth) = (net.picture(FLOOD, cgi), site.enb.broadcasts(net.now, cgi, FLOOD));
                    let slack = interruptions.get(&cgi).copied().unwrap_or(0);
                    prop_assert!(picture.done.abs_diff(truth) <= slack, "{picture:?}, and truly {truth}");
                    let has_cause = reports.iter().flat_map(|it| &it.cells).any(|(own, _, cause)| *own == cgi && cause.is_some());
                    let is_bad = site.link.is_none() || site.enb.failure(cgi).is_some();
                    prop_assert!(!is_bad || has_cause && picture.state != CellState::Confirmed, "{picture:?}");
                    prop_assert!(!is_bad || net.view_of(cgi).readiness != Readiness::Ready);
                }
            }
        }
    }
}
