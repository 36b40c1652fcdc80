//! A program that was written against the first release keeps working.

#![allow(deprecated)]

use pwsgw_core::record::{Outcomes, Procedure, Record, Request, Shelf, Targets};
use pwsgw_proto::WarningId;
use pwsgw_store::{Database, Filter, Reader};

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

fn record(request: Request) -> Record {
    Record::Request(Box::new(request))
}

fn place() -> (tempfile::TempDir, std::path::PathBuf) {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("new/pwsgw.db");
    (directory, path)
}

#[test]
fn state_comes_back_by_shelf_and_key() {
    let (_directory, path) = place();
    let (mut database, saved) = Database::open(&path).unwrap();
    assert_eq!((saved.stamp, saved.rows), (None, vec![]));
    let put = |shelf, key| Record::Put { shelf, key, value: vec![key as u8] };
    let delete = Record::Delete { shelf: Shelf::Journal, keys: 0..=2 };
    let records = [
        put(Shelf::Journal, 3),
        put(Shelf::Journal, 2),
        put(Shelf::Enbs, 2),
        delete,
        record(request(9, 1, 0)),
    ];
    database.write(&records, b"stamp").unwrap();
    drop(database);
    let (_, saved) = Database::open(&path).unwrap();
    assert_eq!(saved.rows, [(Shelf::Enbs, 2, vec![2]), (Shelf::Journal, 3, vec![3])]);
    assert_eq!((saved.last_request, saved.stamp.unwrap()), (9, b"stamp".to_vec()));
    assert_eq!(Reader::open(&path).unwrap().request(9).unwrap(), Some(request(9, 1, 0)));
}

#[test]
fn a_refusal_does_not_hide_an_accepted_warning_and_pruning_takes_the_oldest_with_their_outcomes() {
    let (_directory, path) = place();
    let (mut database, _) = Database::open(&path).unwrap();
    let outcomes = |request| Record::Outcomes(Outcomes { request, ..Outcomes::default() });
    let requests =
        [request(1, 1, 0), request(2, 2, 0), request(3, 2, 7), request(4, 3, 7)].map(record);
    database.write(&[&requests[..], &[outcomes(1), outcomes(2)]].concat(), b"").unwrap();
    let reader = Reader::open(&path).unwrap();
    let serials = |state| -> Vec<u16> {
        reader
            .warning_ids(Filter { state, ..Filter::default() })
            .unwrap()
            .iter()
            .map(|id| id.serial.0)
            .collect()
    };
    assert_eq!((serials(None), serials(Some("refused"))), (vec![3, 2, 1], vec![3]));
    while database.prune(1500).unwrap() {}
    assert_eq!((serials(None), reader.numbers(0, 10).unwrap()), (vec![3, 2], (vec![4, 3, 2], 3)));
    assert_eq!([1, 2].map(|request| reader.outcomes(request).unwrap().len()), [0, 1]);
}
