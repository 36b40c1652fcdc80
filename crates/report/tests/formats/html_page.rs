use pwsgw_proto::Tai;
use pwsgw_report::{Format, Row, Warning};

use crate::sample::*;

pub fn page(warning: &Warning, rows: &[Row]) -> String {
    text(Format::Html, warning, rows)
}

/// The page must have each of the parts, in this order.
#[track_caller]
pub fn assert_has(page: &str, parts: &[&str]) {
    parts.iter().fold(page, |rest, part| match rest.split_once(part) {
        Some((_, rest)) => rest,
        None => panic!("{part:?} is not in {rest:.6000}"),
    });
}

#[test]
fn the_summary_counts_sites_cells_stops_and_reasons() {
    let expected = [
        "<b>2 of 3 sites</b> (66.7 %) and in <b>2 of 4 known cells</b> (50.0 %)",
        "<dt>Received</dt><dd>2026-03-01 12:00:00.250 UTC",
        "Never confirmed<td>1<td>33.3 %<td>2<td>50.0 %",
        "Stop confirmed<td>1<td>33.3 %<td>1<td>25.0 %",
        "Stop not confirmed<td>1<td>33.3 %<td>1<td>25.0 %",
        "First confirmation<td>40 ms<td>40 ms",
        "Half confirmed<td>1.5 s<td>1.5 s",
        "95 % confirmed<td>not reached<td>not reached",
        "Last confirmation<td>1.5 s<td>1.5 s",
        "left out<td>1<td>2\n<tr><td>no answer to the Stop<td>1<td>1\n<tr><td>not connected<td>1<td>0",
        "The cells of 1 site are not known",
        "No eNB is known for 1 listed cell",
        "001-01/7<td>3<td>2<td class=\"short\">66.7 %<td>3<td>2<td class=\"short\">66.7 %",
        "001-01/8<td>1<td>0",
        "not known<td>0<td>0<td>–<td>1<td>0",
    ];
    assert_has(&page(&warning(), &rows()), &expected);
}

#[test]
fn a_site_has_not_stopped_while_a_cell_of_it_has_not() {
    let still_on = |enb, cell| with(aired(enb, cell), |row| row.is_stopped = false);
    let expired = with(still_on(3, 0), |row| row.state = "expired");
    let rows = [aired(1, 0), still_on(1, 1), aired(1, 2), still_on(2, 0), aired(2, 1), expired];
    let expected = ["Stop confirmed<td>0<td>0 %<td>3<td>", "not confirmed<td>2<td>66.7 %<td>2<td>"];
    assert_has(&page(&warning(), &rows), &expected);
}

#[test]
fn a_live_warning_has_no_unconfirmed_stops() {
    let live = with(warning(), |warning| warning.state = "live".into());
    assert!(!page(&live, &rows()).contains("Stop not confirmed"));
}

#[test]
fn the_curve_rises_to_the_share_that_confirmed() {
    // From 0 % at y = 200 to 100 % at y = 10, and from 0 s at x = 46 to 1.6 s at x = 676.
    let sites = r#"class="sites" d="M46 200H62V136.7H636.5V73.3H676""#;
    let cells = r#"class="cells" d="M46 200H62V152.5H636.5V105.0H676""#;
    assert_has(&page(&warning(), &rows()), &[">1.6 s<", sites, cells]);
}

#[test]
fn without_a_curve_the_times_come_from_the_rows() {
    let late = |cell, ms| with(aired(2, cell), |row| row.confirmed_ms = Some(RECEIVED_MS + ms));
    let rows = [aired(1, 0), late(0, 86_400_000), late(1, 200_000)];
    let expected = [
        "First confirmation<td>40 ms<td>40 ms",
        "Last confirmation<td>3 min 20 s<td>24 h",
        "The time axis is logarithmic.",
        "<td>2026-03-02 12:00:00.250<td>12:10:00.250",
    ];
    assert_has(&page(&with(warning(), |warning| warning.curve.clear()), &rows), &expected);
}

#[test]
fn the_rows_that_failed_come_first() {
    let expected = [
        "Failed: 2 rows",
        "001-01/257<td>001-01/7<td>failed<td>no<td>no",
        "Reason: left out</p>eNB 001-01/macro/1 · -33.50000, 151.25000",
        "Unconfirmed: 1 row",
        "not known<td>001-01/7\n001-01/8<td>missing",
        "Confirmed with exceptions: 1 row",
        "001-01/512<td>001-01/7<td>silent<td>12:00:00.290<td>no<td>≈ 10<td>",
        "Confirmed: 1 row",
        "001-01/256<td>001-01/7<td>stopped<td>12:00:00.290<td>12:10:00.250<td>10<td>",
    ];
    assert_has(&page(&warning(), &rows()), &expected);
}

#[test]
fn no_text_becomes_markup_and_nothing_is_fetched() {
    let others = others(&[HOSTILE]);
    let (warning, row) = hostile(&others);
    let page = page(&warning, &[row]);
    assert_has(&page, &["Content-Security-Policy\" content=\"default-src 'none';", "<style>"]);
    for part in ["<img", "script>", "url(", "href", "@import", "\0", "\x1b", "\u{202e}"] {
        assert!(!page.contains(part), "{part:?}");
    }
    assert_eq!(page.matches("&lt;/script&gt;&lt;img src=x&gt;&quot;&amp;_x0000_").count(), 11);
}

#[test]
fn without_rows_the_page_says_so() {
    let warning = with(warning(), |warning| warning.curve.clear());
    let expected = ["No site or cell is known", "There is no curve", "there is no map", "</html>"];
    assert_has(&page(&warning, &[]), &expected);
}

#[test]
fn a_large_report_says_what_it_leaves_to_the_csv() {
    let tais: Vec<_> = (0..2500).map(|tac| [Tai { plmn: PLMN, tac }]).collect();
    let in_area = |enb| with(aired(enb, 0), |row| row.tais = &tais[enb as usize % 2500]);
    let last = with(failed(12_000, 0), |row| row.tais = &tais[2499]);
    let rows: Vec<_> = (0..12_000).map(in_area).chain([last]).collect();
    let page = page(&warning(), &rows);
    let expected = [
        "<b>12,000 of 12,001 sites</b> (&gt; 99.9 %)",
        "Of 2,500 tracking areas, the 2,000",
        "<tr><td>001-01/2499<td>5<td>4",
        "lists 10,000 of 12,001 rows",
        "Failed: 1 row",
        "ends after 9,999 rows, which leaves 2,001 rows to the CSV",
    ];
    assert_has(&page, &expected);
    assert_eq!(page.matches("Ålvik").count(), 9999);
}
