//! Joins the records into sites and cells, in a way that the order of the rows cannot change.

use std::sync::Arc;

use pwsgw_proto::{Cgi, EnbKind, GlobalEnbId};

use crate::column::Column;
use crate::error::{Faults, quoted};
use crate::layout::Layout;
use crate::model::{Cell, Details, Site};
use crate::record::Record;

pub(crate) fn join(
    mut records: Vec<Record<'_>>,
    layout: &Layout<'_>,
    faults: &mut Faults,
) -> Vec<Site> {
    records.sort_unstable_by_key(|record| (record.enb, record.eci, record.row.number()));
    let sites = records
        .chunk_by(|a, b| a.enb == b.enb)
        .map(|site| self::site(site, layout, faults))
        .collect();
    if let Some(column) = layout.cell
        && records.iter().any(|record| record.enb.kind != records[0].enb.kind)
    {
        check_kinds(&records, layout.enb.unwrap_or(column), faults);
        check_owners(records, column, faults);
    }
    sites
}

/// `records` are those of one eNB, sorted by cell.
fn site(records: &[Record<'_>], layout: &Layout<'_>, faults: &mut Faults) -> Site {
    let id = records[0].enb;
    let name = layout.name.and_then(|column| first_text(records, column)).map(Arc::<str>::from);
    let mut cells = Vec::with_capacity(records.iter().filter(|it| it.eci.is_some()).count());
    for repeats in records.chunk_by(|a, b| a.eci == b.eci) {
        if repeats.len() > 1 {
            check_repeats(repeats, layout, faults);
        }
        cells.extend(repeats[0].eci.map(|eci| Cell {
            cgi: Cgi { plmn: id.plmn, id: eci },
            tai: repeats.iter().find_map(|record| record.tai),
            details: cell_details(repeats, layout, name.as_ref()),
        }));
    }

    let mut tais: Vec<_> = records.iter().filter_map(|record| record.tai).collect();
    tais.sort_unstable();
    tais.dedup();
    tais.shrink_to_fit();
    let others = others(layout, |column| {
        let text = column.text(records[0].row);
        records.iter().all(|record| column.text(record.row) == text).then_some(text)
    });
    let position = records.iter().find_map(|record| record.position);
    let is_kind_stated = records.iter().any(|record| record.is_kind_stated);
    Site { id, is_kind_stated, tais, cells, details: Details { name, position, others } }
}

fn cell_details(repeats: &[Record<'_>], layout: &Layout<'_>, site: Option<&Arc<str>>) -> Details {
    let name = layout.name.and_then(|column| first_text(repeats, column));
    Details {
        name: name
            .map(|name| site.filter(|it| ***it == *name).cloned().unwrap_or_else(|| name.into())),
        position: repeats.iter().find_map(|record| record.position),
        others: others(layout, |column| first_text(repeats, column)),
    }
}

fn first_text<'a>(records: &[Record<'a>], column: Column<'_>) -> Option<&'a str> {
    records.iter().map(|record| column.text(record.row)).find(|text| !text.is_empty())
}

fn others<'a>(
    layout: &Layout<'_>,
    value: impl Fn(Column<'_>) -> Option<&'a str>,
) -> Box<[Box<str>]> {
    let values: Box<[Box<str>]> =
        layout.others.iter().map(|column| value(*column).unwrap_or_default().into()).collect();
    if values.iter().all(|value| value.is_empty()) { Box::default() } else { values }
}

/// Rows for one cell must agree wherever both have a value. Those for one site may differ in
/// their tracking areas and in the kept columns.
fn check_repeats<'a>(repeats: &[Record<'a>], layout: &Layout<'_>, faults: &mut Faults) {
    let text = |column: Column<'_>, record: &Record<'a>| {
        Some(column.text(record.row)).filter(|text| !text.is_empty())
    };
    if let Some(column) = layout.name {
        check_same(repeats, column, |record| text(column, record), faults);
    }
    if let Some([north, east]) = layout.position {
        check_same(repeats, north, |record| Some(record.position?.latitude), faults);
        check_same(repeats, east, |record| Some(record.position?.longitude), faults);
    }
    if repeats[0].eci.is_some() {
        if let Some(column) = layout.tac {
            check_same(repeats, column, |record| record.tai, faults);
        }
        for &column in &layout.others {
            check_same(repeats, column, |record| text(column, record), faults);
        }
    }
}

fn check_same<'a, T: PartialEq>(
    repeats: &[Record<'a>],
    column: Column<'_>,
    value: impl Fn(&Record<'a>) -> Option<T>,
    faults: &mut Faults,
) {
    let mut values = repeats.iter().filter_map(|record| Some((record, value(record)?)));
    if let Some((first, expected)) = values.next()
        && let Some((other, _)) = values.find(|(_, value)| *value != expected)
    {
        let subject = match first.eci {
            Some(id) => format!("cell {}", Cgi { plmn: first.enb.plmn, id }),
            None => format!("eNB {}", first.enb),
        };
        let (text, row) = (quoted(column.text(first.row)), first.row.number());
        let cause = format_args!(
            "contradicts {text} in row {row}, which is also for {subject}. Correct or remove one"
        );
        column.blame(other.row, cause, faults);
    }
}

/// A kind that only some rows of a site give would split it in two. `records` are sorted by eNB.
fn check_kinds(records: &[Record<'_>], column: Column<'_>, faults: &mut Faults) {
    let sites = records.chunk_by(|a, b| a.enb == b.enb);
    for site in sites.filter(|site| site.iter().all(|record| !record.is_kind_stated)) {
        let Record { enb, row, .. } = site[0];
        let twin = EnbKind::ALL.into_iter().filter(|kind| *kind != enb.kind).find_map(|kind| {
            records.binary_search_by_key(&GlobalEnbId { kind, ..enb }, |record| record.enb).ok()
        });
        if let Some(Record { enb: twin, row: its_row, .. }) = twin.map(|at| records[at]) {
            let cause = format_args!(
                "gives eNB {enb}, but row {} has {twin}. Correct the ids, or state each row's kind",
                its_row.number()
            );
            column.blame(row, cause, faults);
        }
    }
}

/// The ranges of cells overlap between eNBs of different kinds.
fn check_owners(mut records: Vec<Record<'_>>, column: Column<'_>, faults: &mut Faults) {
    records.retain(|record| record.eci.is_some());
    records.sort_unstable_by_key(|record| (record.enb.plmn, record.eci, record.row.number()));
    for (first, other) in records.iter().zip(records.iter().skip(1)) {
        if (first.enb.plmn, first.eci) == (other.enb.plmn, other.eci) && first.enb != other.enb {
            let (row, enb) = (first.row.number(), first.enb);
            let cause =
                format_args!("is also a cell of eNB {enb} in row {row}. Correct or remove one");
            column.blame(other.row, cause, faults);
        }
    }
}
