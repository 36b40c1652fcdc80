//! A program that keeps the state as rows, as in the first release, still can.

#![allow(deprecated)]

use std::collections::BTreeMap;
use std::sync::Arc;

use pwsgw_core::record::Record;
use pwsgw_core::s1::{LinkId, Links};
use pwsgw_core::view::{Census, Scan};
use pwsgw_core::{Association, Mme, Moment, Output, Restored};

#[allow(dead_code, unused_imports)]
#[path = "mme/network/words.rs"]
mod words;
use words::*;

#[test]
fn a_warning_and_a_missed_stop_come_back_from_rows() {
    let (settings, now, address) = (Arc::new(settings()), Moment(1), ([10, 0, 0, 1], 1).into());
    let (mut mme, mut links) = (Mme::new(settings.clone()), Links::new(settings.clone()));
    mme.cbc_up(now, Association(0), "primary", address);
    links.opened(now, LinkId(0), address);
    links.receive(now, LinkId(0), 18, &enb(1).setup_request().encode().unwrap());
    mme.link_event(now, links.poll_event().unwrap());
    mme.receive(now, Association(0), 24, warning(FLOOD).encode().unwrap());
    mme.receive(now, Association(0), 24, stop(FIRE).encode().unwrap());
    mme.save(now);

    let mut rows = BTreeMap::new();
    while let Some(output) = mme.poll_output() {
        if let Output::Record(Record::Put { shelf, key, value }) = output {
            rows.insert((shelf, key), value);
        }
    }
    let rows = rows.into_iter().map(|((shelf, key), value)| (shelf, key, value)).collect();
    let mme =
        Mme::restore(settings, now, &Restored { rows, last_request: 2, doubt: None }).unwrap();
    let (mut census, mut scan) = (Census::default(), Scan::default());
    while mme.scan(now, &mut scan, |enb| enb.count_into(&mut census)) {}
    let warnings = Vec::from_iter(mme.warnings(now, &census).iter().map(|it| (it.id, it.state)));
    assert_eq!((warnings, census.owed_stops), (vec![(FLOOD, WarningState::Live)], 1));
}
