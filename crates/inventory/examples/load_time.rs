//! Writes an export of 500,000 cells in several forms, and prints how long each takes to read.

#[path = "../tests/reading/xlsx.rs"]
mod xlsx;

use std::collections::HashMap;
use std::error::Error;
use std::fmt::Write;
use std::time::Instant;

const CELLS: usize = 500_000;
const HEADINGS: [&str; 10] = [
    "PLMN",
    "eNB ID",
    "Cell ID",
    "TAC",
    "Site Name",
    "Latitude",
    "Longitude",
    "Cell Name",
    "Band",
    "Azimuth",
];

type Row = [String; HEADINGS.len()];

fn main() -> Result<(), Box<dyn Error>> {
    // A step that shares no factor with the count visits every cell, out of order.
    let cells = (0..CELLS).map(|at| row(at * 7919 % CELLS));
    let rows: Vec<Row> = [HEADINGS.map(String::from)].into_iter().chain(cells).collect();
    let csv = |separator| rows.iter().map(|row| row.join(separator) + "\r\n").collect::<String>();
    let german = csv(";").replace('.', ",");
    let files = [
        ("CSV, UTF-8", csv(",").into_bytes()),
        ("CSV, Windows-1252, decimal commas", encoding_rs::WINDOWS_1252.encode(&german).0.into()),
        ("CSV, UTF-16, tabs", csv("\t").encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("xlsx", workbook(&rows)?),
    ];
    drop(rows);

    let file = tempfile::NamedTempFile::new()?;
    for (form, bytes) in files {
        std::fs::write(&file, &bytes)?;
        let start = Instant::now();
        let inventory = pwsgw_inventory::read(file.path(), &["001-01".parse()?])?;
        let seconds = start.elapsed().as_secs_f64();
        let cells: usize = inventory.sites.iter().map(|site| site.cells.len()).sum();
        println!("{form:34} {:3} MB  {cells} cells  {seconds:.2} s", bytes.len() / 1_000_000);
    }
    Ok(())
}

fn row(cell: usize) -> Row {
    let (enb, local) = (1000 + cell / 4, cell % 4);
    [
        "001-01".into(),
        enb.to_string(),
        (enb << 8 | local).to_string(),
        (enb / 100).to_string(),
        format!("Mühlberg {enb}"),
        format!("{:.6}", 47.0 + (enb * 7919 % 100_003) as f64 / 13_000.0),
        format!("{:.6}", 6.0 + (enb * 104_729 % 100_003) as f64 / 11_000.0),
        format!("L{enb}-{local}"),
        format!("B{}", [3, 7, 20][enb % 3]),
        (local * 90).to_string(),
    ]
}

/// As Excel writes it: numbers typed, text shared, every cell with its address.
fn workbook(rows: &[Row]) -> Result<Vec<u8>, std::fmt::Error> {
    let (mut sheet, mut strings, mut indexes) = (String::new(), String::new(), HashMap::new());
    for (row, number) in rows.iter().zip(1..) {
        write!(sheet, r#"<row r="{number}" spans="1:10">"#)?;
        for (value, column) in row.iter().zip('A'..) {
            if value.parse::<f64>().is_ok() {
                write!(sheet, r#"<c r="{column}{number}"><v>{value}</v></c>"#)?;
                continue;
            }
            let next = indexes.len();
            let index = *indexes.entry(value).or_insert(next);
            if index == next {
                write!(strings, "<si><t>{value}</t></si>")?;
            }
            write!(sheet, r#"<c r="{column}{number}" t="s"><v>{index}</v></c>"#)?;
        }
        sheet.push_str("</row>");
    }
    Ok(xlsx::workbook(&sheet, &strings, ""))
}
