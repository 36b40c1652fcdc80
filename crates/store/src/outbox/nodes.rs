//! An entry of the kind `enbs`.

use std::net::SocketAddr;

use pwsgw_core::pool::{CellFacts, Description, NodeNews, NodeReport};
use pwsgw_proto::{CellStatus, Cgi, EmergencyAreaId, GlobalEnbId, Tai, WarningId};
use serde::{Deserialize, Serialize};

use crate::outbox::forms::{Cause, Hex, Written, micros, span, values, written};
use crate::sql::id_columns;

#[derive(Serialize)]
pub(super) struct Head {
    reports: usize,
    /// How many eNBs it restates. The pruning goes by it.
    restated: usize,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Bulk {
    reports: Vec<Report>,
}

#[derive(Serialize, Deserialize)]
struct Report {
    enb: Written<GlobalEnbId>,
    age_us: u64,
    #[serde(flatten)]
    news: News,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "news", rename_all = "kebab-case")]
enum News {
    Up(Site),
    Known {
        #[serde(flatten)]
        site: Site,
        for_us: u64,
    },
    Down {
        is_removed: bool,
    },
    Retired,
    Cells {
        cells: Vec<Cell>,
    },
    Events {
        message_id: Option<u16>,
        serial: Option<u16>,
        cells: Vec<Status>,
        backdated_us: u64,
        before: Option<u64>,
    },
    #[serde(other)]
    Unknown,
}

#[derive(Serialize, Deserialize)]
struct Site {
    name: Option<Written<Hex>>,
    address: Written<SocketAddr>,
    tais: Vec<Written<Tai>>,
    status_extension: bool,
}

#[derive(Serialize, Deserialize)]
struct Cell {
    cell: Written<Cgi>,
    tai: Option<Written<Tai>>,
    emergency_areas: Vec<Written<EmergencyAreaId>>,
    failure: Option<Written<Cause>>,
    age_us: u64,
}

#[derive(Serialize, Deserialize)]
struct Status {
    cell: Written<Cgi>,
    cause: Option<Written<Cause>>,
    broadcasts: Option<u16>,
}

pub(super) fn head(reports: &[NodeReport]) -> Head {
    let restated = reports.iter().filter(|it| matches!(it.news, NodeNews::Known(..))).count();
    Head { reports: reports.len(), restated }
}

pub(super) fn bulk(reports: &[NodeReport]) -> Bulk {
    let report = |it: &NodeReport| Report {
        enb: Written(it.node),
        age_us: micros(it.age),
        news: news(&it.news),
    };
    Bulk { reports: reports.iter().map(report).collect() }
}

fn news(news: &NodeNews) -> News {
    let site = |it: &Description| Site {
        name: it.name.clone().map(Hex).map(Written),
        address: Written(it.address),
        tais: written(&it.tais),
        status_extension: it.has_status_extension,
    };
    let cell = |it: &CellFacts| Cell {
        cell: Written(it.cell),
        tai: it.tai.map(Written),
        emergency_areas: written(&it.emergency_areas),
        failure: it.failure.map(Cause).map(Written),
        age_us: micros(it.age),
    };
    let status = |&CellStatus { cell, broadcasts, cause }: &CellStatus| Status {
        cell: Written(cell),
        cause: cause.map(Cause).map(Written),
        broadcasts,
    };
    match news {
        NodeNews::Up(it) => News::Up(site(it)),
        NodeNews::Known(it, earlier) => News::Known { site: site(it), for_us: micros(*earlier) },
        NodeNews::Down { is_removed } => News::Down { is_removed: *is_removed },
        NodeNews::Retired => News::Retired,
        NodeNews::Cells(cells) => News::Cells { cells: cells.iter().map(cell).collect() },
        NodeNews::Events { id, cells, backdated, before } => {
            let ((message_id, serial), cells) =
                (id_columns(*id), cells.iter().map(status).collect());
            News::Events {
                message_id,
                serial,
                cells,
                backdated_us: micros(*backdated),
                before: *before,
            }
        }
    }
}

pub(super) fn read(bulk: Bulk) -> Vec<NodeReport> {
    let report = |it: Report| {
        Some(NodeReport { node: it.enb.0, age: span(it.age_us), news: read_news(it.news)? })
    };
    bulk.reports.into_iter().filter_map(report).collect()
}

fn read_news(news: News) -> Option<NodeNews> {
    let description = |it: Site| Description {
        name: it.name.map(|name| name.0.0),
        address: it.address.0,
        tais: values(it.tais),
        has_status_extension: it.status_extension,
    };
    let cell = |it: Cell| CellFacts {
        cell: it.cell.0,
        tai: it.tai.map(|tai| tai.0),
        emergency_areas: values(it.emergency_areas),
        failure: it.failure.map(|cause| cause.0.0),
        age: span(it.age_us),
    };
    let status = |Status { cell, cause, broadcasts }| CellStatus {
        cell: cell.0,
        broadcasts,
        cause: cause.map(|cause| cause.0.0),
    };
    Some(match news {
        News::Up(site) => NodeNews::Up(description(site)),
        News::Known { site, for_us } => NodeNews::Known(description(site), span(for_us)),
        News::Down { is_removed } => NodeNews::Down { is_removed },
        News::Retired => NodeNews::Retired,
        News::Cells { cells } => NodeNews::Cells(cells.into_iter().map(cell).collect()),
        News::Events { message_id, serial, cells, backdated_us, before } => NodeNews::Events {
            id: message_id.zip(serial).map(|(id, serial)| WarningId::new(id, serial)),
            cells: cells.into_iter().map(status).collect(),
            backdated: span(backdated_us),
            before,
        },
        News::Unknown => return None,
    })
}
