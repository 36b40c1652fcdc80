//! What a report says of the warning as a whole.

use pwsgw_proto::WarningId;
use pwsgw_proto::cbs::Shape;

/// Each `_ms` is a Unix time in milliseconds.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Warning {
    pub id: WarningId,
    pub number: u64,
    /// The name of the gateway that makes the report.
    pub gateway: String,
    /// When the report is made.
    pub made_ms: i64,
    /// `live`, `stopped`, `expired` or `replaced`.
    pub state: String,
    pub cbc: String,
    pub text: Option<String>,
    pub received_ms: i64,
    pub ended_ms: Option<i64>,
    /// Further lines of the summary, such as `("Area", "TAIs 001-01/7")`.
    pub facts: Vec<(String, String)>,
    /// Caveats, as whole sentences.
    pub notes: Vec<String>,
    /// Why it may lack something of other gateways', as in "member 1/2 is unheard".
    pub partial: Option<String>,
    /// Microseconds after receipt, and the eNBs and cells confirmed by then, in the order of time.
    pub curve: Vec<(u64, u32, u32)>,
    pub shapes: Vec<Shape>,
    /// The headings of the inventory's other columns.
    pub columns: Vec<String>,
}
