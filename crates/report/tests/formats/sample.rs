//! A small warning with a row of each kind, and text that tries to get out of its cell.

use pwsgw_proto::cbs::{GeoFence, Point, Shape};
use pwsgw_proto::{Cgi, EnbKind, GlobalEnbId, Plmn, Tai, WarningId};
use pwsgw_report::{Format, Row, Warning};

/// 2026-03-01T12:00:00.250Z.
pub const RECEIVED_MS: i64 = 1_772_366_400_250;
pub const PLMN: Plmn = Plmn([0x00, 0xf1, 0x10]);
const TAIS: &[Tai] = &[Tai { plmn: PLMN, tac: 7 }, Tai { plmn: PLMN, tac: 8 }];

pub const HOSTILE: &str = "=cmd|' /C calc'!A0</script><img src=x>\"&_x0000_\0\x1b\u{202e}\r\nÅ🌊";
/// [`HOSTILE`] as a person is to see it.
pub const SHOWN: &str =
    "=cmd|' /C calc'!A0</script><img src=x>\"&_x0000_\\u{0}\\u{1b}\\u{202e}\nÅ🌊";

pub fn written(format: Format, warning: &Warning, rows: &[Row]) -> Vec<u8> {
    let mut out = Vec::new();
    pwsgw_report::write(format, warning, rows.iter().cloned(), &mut out).unwrap();
    out
}

pub fn text(format: Format, warning: &Warning, rows: &[Row]) -> String {
    String::from_utf8(written(format, warning, rows)).unwrap()
}

pub fn with<T>(mut value: T, change: impl FnOnce(&mut T)) -> T {
    change(&mut value);
    value
}

pub fn warning() -> Warning {
    with(Warning::default(), |warning| {
        warning.id = WarningId::new(4370, 12288);
        (warning.state, warning.cbc) = ("stopped".into(), "cbc-1".into());
        (warning.received_ms, warning.made_ms) = (RECEIVED_MS, RECEIVED_MS + 900_000);
        warning.curve = vec![(40_000, 1, 1), (1_500_000, 2, 2)];
    })
}

pub fn with_columns(headings: &[&str]) -> Warning {
    with(warning(), |warning| warning.columns = headings.iter().map(|&it| it.into()).collect())
}

pub fn others(texts: &[&str]) -> Vec<Box<str>> {
    texts.iter().map(|&text| text.into()).collect()
}

/// A cell that has aired the warning ten times and stopped.
pub fn aired<'a>(enb: u32, cell: u32) -> Row<'a> {
    with(Row::default(), |row| {
        row.site = Some("Ålvik, north");
        row.enb = Some(GlobalEnbId { plmn: PLMN, kind: EnbKind::Macro, id: enb });
        row.cell = Some(Cgi { plmn: PLMN, id: enb << 8 | cell });
        (row.tais, row.position, row.state) = (&TAIS[..1], Some((-33.5, 151.25)), "stopped");
        (row.is_confirmed, row.confirmed_ms) = (true, Some(RECEIVED_MS + 40));
        (row.is_stopped, row.stopped_ms) = (true, Some(RECEIVED_MS + 600_000));
        (row.broadcasts, row.is_reported, row.missed) = (Some(10), true, Some(0));
    })
}

pub fn failed<'a>(enb: u32, cell: u32) -> Row<'a> {
    let aired = aired(enb, cell);
    with(Row::default(), |row| {
        (row.enb, row.cell, row.tais) = (aired.enb, aired.cell, aired.tais);
        (row.position, row.state, row.reason) = (aired.position, "failed", Some("left out"));
    })
}

/// A site with a good and a failed cell, one that missed the Stop, one that never connected, and
/// a cell of no known eNB.
pub fn rows<'a>() -> Vec<Row<'a>> {
    let missed_stop = with(aired(2, 0), |row| {
        (row.state, row.reason) = ("silent", Some("no answer to the Stop"));
        (row.is_stopped, row.stopped_ms, row.is_reported) = (false, None, false);
    });
    let never_connected = with(failed(3, 0), |row| {
        (row.cell, row.position, row.tais) = (None, None, TAIS);
        (row.state, row.reason) = ("missing", Some("not connected"));
    });
    let stray = with(failed(4, 0), |row| (row.enb, row.position, row.tais) = (None, None, &[]));
    vec![aired(1, 0), failed(1, 1), missed_stop, never_connected, stray]
}

/// Has [`HOSTILE`] wherever a peer or a user can put text.
pub fn hostile(others: &[Box<str>]) -> (Warning, Row<'_>) {
    let warning = with(with_columns(&[HOSTILE]), |warning| {
        (warning.cbc, warning.gateway) = (HOSTILE.into(), HOSTILE.into());
        (warning.text, warning.notes) = (Some(HOSTILE.into()), vec![HOSTILE.into()]);
        warning.facts = vec![(HOSTILE.into(), HOSTILE.into())];
    });
    let row = with(aired(1, 0), |row| {
        (row.site, row.reason, row.others) = (Some(HOSTILE), Some(HOSTILE), others);
    });
    (warning, row)
}

/// A point can only be read from coordinates, such as those of an empty circle.
fn point((latitude, longitude): (f64, f64)) -> Point {
    let fence = GeoFence::read(&[0x30, 0x28, 0, 0, 0, 0, 0, 0, 0, 0]);
    let Shape::Circle { centre, .. } = fence.shapes[0] else { panic!("{fence:?}") };
    with(centre, |point| (point.latitude, point.longitude) = (latitude, longitude))
}

pub fn circle(centre: (f64, f64), radius_km: f64) -> Warning {
    let circle = Shape::Circle { centre: point(centre), radius_km };
    with(warning(), |warning| warning.shapes = vec![circle])
}

pub fn polygon(corners: &[(f64, f64)]) -> Warning {
    let polygon = Shape::Polygon { points: corners.iter().copied().map(point).collect() };
    with(warning(), |warning| warning.shapes = vec![polygon])
}
