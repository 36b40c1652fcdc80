//! Reads an operator's radio planning export, by site or by cell.

mod model;

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

pub use model::{Cell, Details, Inventory, Position, Site};
use pwsgw_proto::{Cgi, EnbKind, GlobalEnbId, Plmn, Tai};

/// Why a file was refused.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Error(String);

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

/// Reads the export at `path`. `plmns` are those that the gateway serves.
pub fn read(path: &Path, plmns: &[Plmn]) -> Result<Inventory, Error> {
    plain(path, plmns).map_err(|cause| Error(format!("{}: {cause}", path.display())))
}

fn plain(path: &Path, plmns: &[Plmn]) -> Result<Inventory, Box<dyn std::error::Error>> {
    const KNOWN: [&str; 7] = ["enb_id", "cell_id", "plmn", "tac", "name", "latitude", "longitude"];
    let mut reader = csv::Reader::from_path(path)?;
    let headings = reader.headers()?.clone();
    let known = KNOWN.map(|name| headings.iter().position(|heading| heading == name));
    let kept: Vec<_> = (0..headings.len()).filter(|&at| !known.contains(&Some(at))).collect();
    let mut sites = BTreeMap::new();
    for row in reader.records() {
        let row = row?;
        let [enb, cell, plmn, tac, name, latitude, longitude] =
            known.map(|at| row.get(at?).filter(|value| !value.is_empty()));
        let plmn = plmn.map(str::parse).transpose()?.or(plmns.first().copied()).ok_or("no PLMN")?;
        let cell: Option<u32> = cell.map(str::parse).transpose()?;
        let id = enb.map(str::parse).transpose()?.or(cell.map(|id| id >> 8)).ok_or("no id")?;
        let id = GlobalEnbId { plmn, kind: EnbKind::Macro, id };
        let tai = tac.map(str::parse).transpose()?.map(|tac| Tai { plmn, tac });
        let position = match latitude.zip(longitude) {
            Some((y, x)) => Some(Position { latitude: y.parse()?, longitude: x.parse()? }),
            None => None,
        };
        let others = kept.iter().map(|&at| row[at].into()).collect();
        let details = Details { name: name.map(Into::into), position, others };
        let site = sites.entry(id).or_insert_with(|| {
            let details = details.clone();
            Site { id, is_kind_stated: false, tais: vec![], cells: vec![], details }
        });
        site.tais.extend(tai);
        site.tais.sort();
        site.tais.dedup();
        let cgi = cell.map(|cell| Cgi { plmn, id: id.id << 8 | cell });
        site.cells.extend(cgi.map(|cgi| Cell { cgi, tai, details }));
        site.cells.sort_by_key(|cell| cell.cgi);
    }
    let columns = kept.iter().map(|&at| headings[at].to_owned()).collect();
    Ok(Inventory { sites: sites.into_values().collect(), columns, notes: vec![] })
}
