use std::io::ErrorKind;

use pwsgw_report::Format;

use crate::sample::*;

#[test]
fn a_format_is_found_by_its_name() {
    assert_eq!(Format::ALL.map(|format| Format::from_name(format.name())), Format::ALL.map(Some));
    assert_eq!(Format::from_name("XLSX"), Some(Format::Xlsx));
    assert_eq!(Format::from_name("pdf"), None);
}

#[test]
fn a_writer_that_fails_gives_its_error() {
    let rows: Vec<_> = (0..3000).map(|enb| aired(enb, 0)).collect();
    for format in Format::ALL {
        let length = written(format, &warning(), &rows).len();
        for room in [0, length / 2, length - 100] {
            let out = &mut vec![0; room][..];
            let result = pwsgw_report::write(format, &warning(), rows.iter().cloned(), out);
            assert_eq!(result.unwrap_err().kind(), ErrorKind::WriteZero, "{format:?} at {room}");
        }
    }
}

#[test]
fn impossible_times_and_positions_are_left_out() {
    let warning = with(warning(), |warning| {
        (warning.received_ms, warning.made_ms) = (i64::MIN, i64::MAX);
        warning.curve = vec![(u64::MAX, u32::MAX, 0), (0, 0, u32::MAX)];
    });
    let rows = [(f64::NAN, 0.0), (91.0, 0.0), (0.0, f64::INFINITY)].map(|position| {
        with(aired(1, 0), |row| {
            (row.confirmed_ms, row.stopped_ms) = (Some(-1), Some(i64::MAX));
            row.position = Some(position);
        })
    });
    let [csv, xlsx, geojson, html] = Format::ALL.map(|format| written(format, &warning, &rows));
    let count = |file: &[u8], part| String::from_utf8_lossy(file).matches(part).count();
    assert_eq!(count(&csv, r#""true","","true","",10,"reported",0,"","","""#), 3);
    assert!(xlsx.starts_with(b"PK"));
    assert_eq!(count(&geojson, r#""geometry":null"#), 3);
    assert_eq!((count(&html, "<td>yes<td>yes"), count(&html, "NaN")), (3, 0));
}
