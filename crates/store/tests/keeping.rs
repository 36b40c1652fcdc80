//! What goes into the store comes out again, and what must not be used is not.

use std::sync::Arc;

use pwsgw_core::fact::Position;
use pwsgw_core::fact::{self, Fact, Table};
use pwsgw_core::pool::{MemberId, MemberRun, Origin, Period, RunId, RunState, Source};
use pwsgw_core::record::{EnbOutcome, Outcome, Outcomes, Procedure, Record, Request, Targets};
use pwsgw_core::view::{
    CellCoverage, CellState, Progress, Tally, WarningState, WarningSummary, WarningView,
};
use pwsgw_core::{Change, Moment};
use pwsgw_proto::{CellCause, Cgi, EmergencyAreaId, GlobalEnbId, Plmn, ReportedCell, StatusSource};
use pwsgw_proto::{Tai, WarningArea, WarningId, s1ap};
use pwsgw_store::{Database, Entry, Error, Filter, Reader};

fn request(number: u64, serial: u16, cause: u8) -> Request {
    Request {
        number,
        received_unix_ms: number as i64 * 1000,
        cbc: "'); DROP TABLE requests; --".into(),
        procedure: Procedure::WriteReplace,
        warning: Some(WarningId::new(4370, serial)),
        cause,
        reason: None,
        pdu: vec![0, 1, 2].into(),
        targets: Targets { sent: vec!["001-01/home/7".parse().unwrap()], absent: Vec::new() },
    }
}

fn record(request: Request) -> Entry {
    Entry::Record(Record::Request(Box::new(request)))
}

fn place() -> (tempfile::TempDir, std::path::PathBuf) {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("new/pwsgw.db");
    (directory, path)
}

#[test]
fn a_seal_holds_for_one_opening_and_not_for_a_restored_copy() {
    let (directory, path) = place();
    let seal = || Database::resume(&path).unwrap().0.seal(b"").unwrap();
    let is_sealed = || Database::resume(&path).unwrap().1.is_sealed;
    seal();
    assert_eq!([is_sealed(), is_sealed()], [true, false]);
    seal();
    std::fs::copy(&path, directory.path().join("backup")).unwrap();
    seal();
    std::fs::copy(directory.path().join("backup"), &path).unwrap();
    assert!(!is_sealed());
}

#[test]
fn a_database_with_a_damaged_page_is_set_aside() {
    let (_directory, path) = place();
    let (mut database, _) = Database::resume(&path).unwrap();
    database
        .store(&(1..500).map(|number| record(request(number, 1, 0))).collect::<Vec<_>>(), b"")
        .unwrap();
    database.seal(b"").unwrap();
    let mut bytes = std::fs::read(&path).unwrap();
    let page = bytes.len() - 3 * 4096;
    bytes[page..page + 4096].fill(0xff);
    std::fs::write(&path, &bytes).unwrap();
    let (_, saved) = Database::resume(&path).unwrap();
    assert!(saved.set_aside.unwrap().contains("it is kept as"));
    assert_eq!(Reader::open(&path).unwrap().numbers(0, 1).unwrap().1, 0);
}

#[test]
fn another_programs_database_is_left_alone() {
    let (directory, _) = place();
    let path = directory.path().join("other.db");
    rusqlite::Connection::open(&path)
        .unwrap()
        .execute_batch("CREATE TABLE subscribers (imsi)")
        .unwrap();
    let before = std::fs::read(&path).unwrap();
    assert!(matches!(Database::resume(&path), Err(Error::Foreign(_))));
    assert_eq!(std::fs::read(&path).unwrap(), before);
}

/// A peer may send digits that are not decimal.
const PLMN: Plmn = Plmn([0xab, 0xfc, 0x10]);
const FLOOD: WarningId = WarningId::new(4371, 1);
const CELL: Cgi = Cgi { plmn: PLMN, id: 0x0fff_ffff };
const TAI: Tai = Tai { plmn: PLMN, tac: 65_535 };

fn enb() -> GlobalEnbId {
    GlobalEnbId { plmn: PLMN, .."001-01/long-macro/7".parse().unwrap() }
}

/// One of each kind, with no field at its default.
fn facts() -> Vec<Fact> {
    let mut node = fact::Node::new(enb(), "[fe80::1%3]:36412".parse().unwrap(), Moment(1));
    let mut cell = fact::Cell::new(CELL, Moment(2));
    let cause = Some(CellCause::CellBarred);
    (cell.tai, cell.failure, cell.since) = (Some(TAI), cause, Moment(3));
    cell.emergency_areas.extend([EmergencyAreaId(9), EmergencyAreaId(0)]);
    let event = fact::CellEvent {
        after: Position(4),
        at: Moment(5),
        run: Some(RunId(40)),
        heard: Moment(41),
        id: Some(FLOOD),
        cause,
        broadcasts: Some(6),
    };
    cell.events = vec![event, fact::CellEvent { id: None, cause: None, broadcasts: None, ..event }];
    (node.name, node.left, node.outages) =
        (Some(vec![0, 255].into()), Some(Moment(7)), vec![Position(8), Position(9)]);
    (node.is_connected, node.is_removed, node.is_reported_lost) = (true, true, true);
    (node.has_status_extension, node.known_after, node.placed) = (true, Position(10), Moment(11));
    let source = Source {
        member: MemberId { group: 42, code: 43 },
        run: RunId(44),
        is_of_other_group: true,
    };
    (node.is_local, node.links) =
        (false, vec![fact::Link { source, is_up: true, since: Moment(45), entry: 46 }]);
    (node.since, node.emergency_areas) = (Moment(12), vec![EmergencyAreaId(13)]);
    node.cells.push(cell);
    node.tais.push(TAI);
    let cell_tais = vec![(CELL, TAI)];
    node.moves.push(fact::Move {
        after: Position(14),
        away_since: Some(Moment(15)),
        tais: vec![TAI],
        cell_tais,
    });
    node.aliases.push(fact::Alias { id: enb(), cells: vec![CELL], tais: vec![TAI] });

    let message = s1ap::WriteReplaceRequest { repetition_period: 16, ..Default::default() };
    let request = |number, scope, area: Option<WarningArea>, action| {
        Fact::Request(Arc::new(fact::Request {
            number,
            position: Position(47),
            origin: Some(Origin {
                source,
                number: 48,
                came: Period { earliest: Moment(49), latest: Moment(50) },
            }),
            is_dormant: true,
            is_copy: true,
            at: Moment(17),
            deadline: Moment(18),
            cbc: "primary".into(),
            association: None,
            is_own: true,
            id: Some(FLOOD),
            scope,
            area: area.into(),
            action,
            send_indication: true,
        }))
    };
    let (mut delivery, mut slot) =
        (fact::Delivery::default(), fact::Slot::new(enb(), fact::SlotState::Answered, Moment(19)));
    (slot.was_overtaken, slot.has_moved, slot.fits, slot.reports) =
        (true, true, (20, 21), (22, 23));
    (slot.is_trimmed, slot.has_only_own) = (true, true);
    let mut write = fact::Write::new(1, &message, Some(2));
    write.has_priority = true;
    delivery.push(slot, [ReportedCell { cell: CELL, broadcasts: 24 }].into_iter());
    (delivery.folded, delivery.is_spent) = (Moment::NEVER, true);
    let curve = vec![Progress { micros: 25, enbs: 26, cells: 27 }];
    let areas = WarningArea::EmergencyAreas(vec![EmergencyAreaId(0xff_ffff)]);
    use fact::{Action, Scope};
    vec![
        Fact::Marks(fact::Marks {
            last: 28,
            alive: Moment(29),
            distrusted: Position(30),
            position: Position(51),
            is_member: true,
            dropped: Position(52),
            crash: Some((31, Moment(32))),
        }),
        Fact::Node(node.into()),
        Fact::Warning(fact::Warning {
            number: 1,
            id: FLOOD,
            ended: Some(Moment(33)),
            curve,
            plan: 7,
        }),
        request(1, Scope::Node(enb()), Some(WarningArea::Cells(vec![CELL])), Action::Write(write)),
        request(2, Scope::of(None, Some(&[TAI])), Some(WarningArea::Tais(vec![TAI])), Action::Stop),
        request(3, Scope::of(None, Some(&[])), Some(areas), Action::StopAll),
        request(4, Scope::Everywhere, None, Action::Stop),
        Fact::Delivery(1, Arc::new(delivery)),
        Fact::Held(fact::Held {
            number: 34,
            ..fact::Held::new("standby".into(), Moment(35), true, vec![36].into())
        }),
        Fact::Member(MemberRun {
            run: source.run,
            member: source.member,
            state: RunState::Retired,
            heard: Moment(53),
            complete_until: Moment(54),
            taken: 55,
            decisions: 56,
            position: Position(57),
            followed_up_to: 58,
        }),
        Fact::Saved(source.run, 59),
    ]
}

fn store(path: &std::path::Path, changes: impl IntoIterator<Item = Change>) -> Vec<Fact> {
    let entries = Vec::from_iter(changes.into_iter().map(Entry::Change));
    Database::resume(path).unwrap().0.store(&entries, b"").unwrap();
    Database::resume(path).unwrap().1.stored.facts
}

#[test]
fn every_field_of_every_fact_comes_back_and_each_can_be_deleted() {
    let (_directory, path) = place();
    let whole = |facts: Vec<Fact>| postcard::to_stdvec(&facts).unwrap();
    assert_eq!(whole(store(&path, facts().into_iter().map(Change::Put))), whole(facts()));
    let deletions = facts().into_iter().map(|fact| fact.key());
    assert!(
        store(&path, deletions.map(|(table, key)| Change::Delete(table, key..=key))).is_empty()
    );
}

#[test]
fn the_blobs_have_the_layout_that_the_manual_gives() {
    let (_directory, path) = place();
    let enbs = vec![EnbOutcome {
        enb: enb(),
        outcome: Outcome::Empty,
        late: true,
        after_micros: 258,
        cells: 1,
    }];
    let outcomes =
        Outcomes { request: 1, enbs, cells: vec![ReportedCell { cell: CELL, broadcasts: 3 }] };
    let entries = [record(request(1, 1, 0)), Entry::Record(Record::Outcomes(outcomes.clone()))];
    Database::resume(&path).unwrap().0.store(&entries, b"").unwrap();
    store(&path, facts().into_iter().map(Change::Put));
    let database = rusqlite::Connection::open(&path).unwrap();
    for (column, expected) in [
        ("targets FROM requests", "01 00000001 00F110 10000007"),
        (
            "enbs FROM outcomes",
            "01 ABFC10 30000007 01 01 000000000102 00000001 ABFC10 0FFFFFFF 0003",
        ),
        ("area FROM journal", "01 00 ABFC10 0FFFFFFF"),
        ("curve FROM warnings", "01 0000000000000019 0000001A 0000001B"),
        (
            "slots FROM deliveries",
            "01 ABFC10 30000007 05 0F 0000000000000013 00000014 00000015 16 17 00000001 ABFC10 0FFFFFFF 0018",
        ),
    ] {
        let sql = format!("SELECT hex({}", column.replace(" FROM", ") FROM"));
        let found: String = database.query_row(&sql, [], |row| row.get(0)).unwrap();
        assert_eq!(found, expected.replace(' ', ""), "{column}");
    }
    assert_eq!(Reader::open(&path).unwrap().outcomes(1).unwrap(), [outcomes]);
}

#[test]
fn each_warning_of_an_id_keeps_its_own_summary_and_cells_until_it_is_pruned() {
    let (_directory, path) = place();
    let coverage = CellCoverage {
        cell: CELL,
        state: CellState::Failed,
        done: 1,
        missed: 2,
        source: StatusSource::Reported,
        cause: Some(CellCause::CellDown),
    };
    let summary = |number: u64| {
        let view = WarningView {
            id: FLOOD,
            state: WarningState::Stopped,
            cbc: "primary".into(),
            received_unix_ms: number as i64,
            ended_unix_ms: Some(number as i64 * 1000),
            template: vec![number as u8].into(),
            tally: Tally::new([1, 2, 3, 4], [5, 6, 7, 8, 9]),
        };
        let mut summary = WarningSummary::new(number, view);
        (summary.tais_not_reached, summary.cells_not_reached) = (vec![TAI], vec![CELL]);
        summary.last_request = Some(number + 5);
        (summary.area, summary.plan) = (Some("everywhere".to_owned()), 7);
        summary
    };
    let airing = fact::Airing {
        tai: Some(TAI),
        confirmed_unix_ms: Some(1_800_000_000_123),
        stopped_unix_ms: Some(1_800_000_060_456),
        reason: Some(fact::Reason::SinceOutage),
        ..coverage.into()
    };
    let named = fact::SiteRecord {
        enb: enb(),
        name: Some(b"\xffHarbour"[..].into()),
        tais: vec![TAI],
        state: pwsgw_core::view::EnbState::Pending,
        airings: vec![airing],
    };
    let airings = vec![fact::Airing::of(None, CellState::Silent)];
    let sites = vec![named.clone(), fact::SiteRecord { name: None, airings, ..named }];
    let curve = vec![Progress { micros: 1, enbs: 2, cells: 3 }];
    let changes = [1, 2].into_iter().flat_map(|number| {
        let warning = fact::Warning::new(number, FLOOD);
        let ended = fact::Ended {
            curve: curve.clone(),
            ..fact::Ended::new(summary(number), sites.clone())
        };
        [
            Change::Put(Fact::Warning(warning)),
            Change::Ended(ended.into()),
            Change::Delete(Table::Warnings, number..=number),
        ]
    });
    assert!(store(&path, changes).is_empty());
    let reader = Reader::open(&path).unwrap();
    let summaries = || {
        Vec::from_iter([1, 2].into_iter().filter_map(|it| reader.numbered(it).unwrap()?.summary))
    };
    assert_eq!(summaries(), [summary(1), summary(2)]);
    assert_eq!(reader.warnings(Filter::default(), None, 0, 9).unwrap(), (vec![2, 1], 2));
    assert_eq!((reader.sites(2, 0).unwrap(), reader.curve(2).unwrap()), (Some((0, sites)), curve));
    let [cell] = reader.cells(2, 0).unwrap().unwrap().1.try_into().unwrap();
    assert_eq!(
        (cell.enb, cell.tai, cell.coverage, cell.is_unconfirmed_since_outage),
        (enb(), Some(TAI), coverage, true)
    );
    let (mut database, opened) = Database::resume(&path).unwrap();
    #[allow(deprecated)]
    while database.prune(1500).unwrap() {}
    assert_eq!(
        (opened.stored.ended, summaries(), reader.cells(1, 0).unwrap()),
        (vec![FLOOD; 2], vec![summary(2)], None)
    );
}
