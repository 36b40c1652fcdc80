//! Turns the options of `pwsgw lab cbc` into requests.

use std::time::{Duration, SystemTime};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, value_parser};
use pwsgw_proto::cbs::{self, Alphabet, WarningType};
use pwsgw_proto::sbcap::{StatusQuery, StopRequest, WriteReplaceRequest};
use pwsgw_proto::{Cgi, EmergencyAreaId, GlobalEnbId, MessageId, Plmn, Serial, Tai};
use pwsgw_proto::{WarningArea, WarningId};

use crate::area::{self, Form, Shape};
use crate::fleet::MAX_ENBS;
use crate::{Error, Plan, cbc};

const MONTHLY_TEST: MessageId = MessageId(4380);
const FIRST_ETWS_ID: u16 = 4352;
const MAX_PLAIN_PERIOD: u32 = 4095;

#[derive(Debug, Args)]
#[command(next_help_heading = "Area (default: everywhere; lists take commas)")]
pub(super) struct Area {
    /// The eNBs of these tracking areas, and their cells in them, as in 001-01/7, 7 or 0x7
    #[arg(long, value_delimiter = ',', value_parser = tracking_area)]
    tai: Vec<(Option<Plmn>, u16)>,
    /// The PLMN of a --tai that is only a code
    #[arg(long, default_value = "001-01")]
    plmn: Plmn,
    /// Only these cells, as in 001-01/257
    #[arg(long, value_delimiter = ',', conflicts_with = "emergency_area")]
    cell: Vec<Cgi>,
    /// Only the cells of these emergency areas
    #[arg(long, value_name = "ID", value_delimiter = ',')]
    emergency_area: Vec<EmergencyAreaId>,
    /// What the Warning Area List names, of the --tai or else of the whole lab fleet [default: tais
    /// with --tai, else none]
    #[arg(long, value_name = "FORM", conflicts_with_all = ["cell", "emergency_area"])]
    area: Option<Form>,
    /// How many eNBs `pwsgw lab enbs` runs, for --area. Its other options are taken at their defaults
    #[arg(long, value_name = "COUNT", default_value_t = 100, requires = "area")]
    #[arg(value_parser = value_parser!(u32).range(1..=MAX_ENBS as i64))]
    enbs: u32,
}

/// A TAI, or only its code.
fn tracking_area(text: &str) -> Result<(Option<Plmn>, u16), String> {
    if let Ok(Tai { plmn, tac }) = text.parse() {
        return Ok((Some(plmn), tac));
    }
    let code = text.trim().to_lowercase();
    let tac = match code.strip_prefix("0x") {
        Some(digits) => u16::from_str_radix(digits, 16),
        // Equipment often shows a TAC as four hex digits.
        None if code.len() > 1 && code.starts_with('0') && !code.contains(['-', '/']) => {
            return Err("it could be decimal or hex; drop the 0, or write 0x".to_owned());
        }
        None => code.parse(),
    };
    let fault = "expected a code up to 65535 with or without its PLMN, as in 001-01/7, 7 or 0x7";
    tac.map(|tac| (None, tac)).map_err(|_| fault.to_owned())
}

impl Area {
    /// The List of TAIs, and the Warning Area List.
    fn lists(&self) -> Result<(Option<Vec<Tai>>, Option<WarningArea>), Error> {
        let whole =
            |&(plmn, tac): &(Option<Plmn>, u16)| Tai { plmn: plmn.unwrap_or(self.plmn), tac };
        let tais: Option<Vec<Tai>> =
            (!self.tai.is_empty()).then(|| self.tai.iter().map(whole).collect());
        let fleet = Plan { plmn: self.plmn, ..Plan::new(self.enbs as usize, []) };
        Ok(match self.area {
            _ if !self.cell.is_empty() => (tais, Some(WarningArea::Cells(self.cell.clone()))),
            _ if !self.emergency_area.is_empty() => {
                (tais, Some(WarningArea::EmergencyAreas(self.emergency_area.clone())))
            }
            Some(Form::Cells) => {
                let served = fleet.tais(fleet.count);
                if let Some(tai) = tais.iter().flatten().find(|tai| !served.contains(tai)) {
                    let fault = format!("a fleet of --enbs {} has no cells in {tai}", fleet.count);
                    return Err(Error::Invalid(fault));
                }
                let is_listed =
                    |enb: &usize| tais.as_ref().is_none_or(|it| it.contains(&fleet.tai(*enb)));
                let cells = (0..fleet.count).filter(is_listed).flat_map(|enb| fleet.cells(enb));
                (None, Some(area::of_cells(cells.collect())?))
            }
            Some(Form::Tais) => {
                let tais = tais.unwrap_or_else(|| fleet.tais(fleet.count));
                (Some(tais.clone()), Some(WarningArea::Tais(tais)))
            }
            Some(Form::None) => (tais, None),
            // With a List of TAIs alone, an eNB would use its cells in other tracking areas too.
            None => (tais.clone(), tais.map(WarningArea::Tais)),
        })
    }
}

/// Send a warning, and show which cells have it
#[derive(Debug, Args)]
#[command(after_help = "Examples:
  pwsgw lab cbc send \"This is a test\"
  pwsgw lab cbc send \"Leave the valley now\" --message-id 4371 --tai 001-01/1,001-01/2
  pwsgw lab cbc send \"Seek high ground\" --area cells --enbs 2000 --coordinates \"35.68,139.77 25\"
  pwsgw lab cbc send --etws earthquake
  pwsgw lab cbc send \"Boil tap water\" --period 2 --count 5 --reports 2")]
pub(super) struct Send {
    /// Up to 15 pages, of 93 characters in GSM 7-bit or 41 in UCS-2
    #[arg(required_unless_present = "etws")]
    text: Option<String>,
    /// [default: 4380, the monthly test, or the id of the ETWS type]
    #[arg(long, visible_alias = "id", value_name = "ID")]
    message_id: Option<MessageId>,
    /// [default: taken from the clock]
    #[arg(long)]
    serial: Option<Serial>,
    /// An ETWS primary notification. Any text is its secondary notification
    #[arg(long, value_name = "TYPE", value_parser = etws_type())]
    etws: Option<u8>,
    /// [default: gsm7 if it has every character of the text]
    #[arg(long, requires = "text", value_parser = alphabet())]
    alphabet: Option<Alphabet>,
    /// Seconds between broadcasts; from 4096 on it goes as the extended period
    #[arg(long, value_name = "SECONDS", default_value_t = 60, requires = "text")]
    #[arg(value_parser = value_parser!(u32).range(..=131_071))]
    period: u32,
    /// How many broadcasts [default: 0, until it is stopped; 1 with --etws, --replace or period 0]
    #[arg(long, requires = "text")]
    count: Option<u16>,
    /// End what is on air in the area, as ETWS always does
    #[arg(long)]
    replace: bool,
    /// Ask for so many status reports, in place of indications (status extension)
    #[arg(long, value_name = "COUNT", value_parser = value_parser!(u8).range(1..))]
    reports: Option<u8>,
    /// Up to 20 bytes for the trace record
    #[arg(long, value_name = "TEXT")]
    omc_id: Option<String>,
    #[command(flatten)]
    area: Area,
    /// This eNB only, as in 001-01/macro/4711
    #[arg(long)]
    enb: Option<GlobalEnbId>,
    /// Where handsets show it: a polygon, as in "35,139 36,139 36,140", or a circle with its radius
    /// in km, as in "35.68,139.77 25". Repeat it for several. It picks no cells
    #[arg(long, value_name = "SHAPE", allow_hyphen_values = true)]
    coordinates: Vec<Shape>,
}

fn etws_type() -> impl TypedValueParser<Value = u8> {
    let number = |name: String| WarningType::KINDS.iter().take_while(|k| **k != name).count() as u8;
    PossibleValuesParser::new(WarningType::KINDS).map(number)
}

fn alphabet() -> impl TypedValueParser<Value = Alphabet> {
    let alphabet = |name: String| if name == "gsm7" { Alphabet::Gsm7 } else { Alphabet::Ucs2 };
    PossibleValuesParser::new(["gsm7", "ucs2"]).map(alphabet)
}

impl Send {
    pub fn request(&self) -> Result<WriteReplaceRequest, Error> {
        let concurrent = !self.replace && self.etws.is_none();
        let period = if self.text.is_some() { self.period } else { 0 };
        let may_repeat_for_ever = concurrent && period > 0;
        let count = self.count.unwrap_or((!may_repeat_for_ever).into());
        if period == 0 && count != 1 {
            return Err(Error::Invalid("with --period 0, eNBs air only a --count of 1".into()));
        }
        if count == 0 && !may_repeat_for_ever {
            let fault = "with --replace or --etws, eNBs do not air a text with --count 0";
            return Err(Error::Invalid(fault.into()));
        }
        let coded = |text: &String| {
            let alphabet = self.alphabet.unwrap_or_else(|| Alphabet::fitting(text));
            cbs::encode(text, alphabet).map(|content| (alphabet.coding_scheme(), content))
        };
        let (data_coding_scheme, content) = self.text.as_ref().map(coded).transpose()?.unzip();
        let usual_id = self.etws.map_or(MONTHLY_TEST, |k| MessageId(FIRST_ETWS_ID + u16::from(k)));
        let (tais, area) = self.area.lists()?;
        Ok(WriteReplaceRequest {
            coordinates: area::coordinates(&self.coordinates)?,
            message_id: self.message_id.unwrap_or(usual_id),
            serial: self.serial.unwrap_or_else(|| fresh_serial(self.etws.is_some())),
            tais,
            area,
            repetition_period: period.min(MAX_PLAIN_PERIOD) as u16,
            extended_repetition_period: (period > MAX_PLAIN_PERIOD).then_some(period),
            number_of_broadcasts: count,
            warning_type: self.etws.map(|kind| WarningType::new(kind, true, true)),
            data_coding_scheme,
            content,
            omc_id: self.omc_id.clone().map(Into::into),
            concurrent,
            send_indication: self.reports.is_none(),
            enb: self.enb,
            number_of_reports: self.reports,
            ..Default::default()
        })
    }
}

/// PLMN-wide, and for ETWS with user alert and popup (TS 23.041 9.4.1.2.1).
fn fresh_serial(etws: bool) -> Serial {
    let millis = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis();
    Serial(if etws { 0x7000 } else { 0x4000 } | (millis % 0x4000) as u16)
}

/// From the first broadcast to the last, unless it repeats until it is stopped.
pub(super) fn duration(request: &WriteReplaceRequest) -> Option<Duration> {
    let period = request.extended_repetition_period.unwrap_or(request.repetition_period.into());
    Some(Duration::from_secs(period.into()) * request.number_of_broadcasts.checked_sub(1)?.into())
}

/// Stop a warning, and show which cells had it and which eNBs did not answer
#[derive(Debug, Args)]
#[command(after_help = "Examples:
  pwsgw lab cbc stop 4380/16385
  pwsgw lab cbc stop --all --tai 001-01/2")]
pub(super) struct Stop {
    /// Its message id and serial, as in 4380/16385
    #[arg(required_unless_present = "all")]
    warning: Option<WarningId>,
    /// Stop every warning in the area
    #[arg(long)]
    all: bool,
    /// Send no readiness query after the Stop, and so name no eNBs that did not answer
    #[arg(long)]
    pub no_query: bool,
    /// Up to 20 bytes for the trace record
    #[arg(long, value_name = "TEXT")]
    omc_id: Option<String>,
    #[command(flatten)]
    area: Area,
}

impl Stop {
    pub fn request(&self) -> Result<StopRequest, Error> {
        // With Stop-All, id and serial only match the answers to the request.
        let any = || WarningId { message_id: MONTHLY_TEST, serial: fresh_serial(false) };
        let (tais, area) = self.area.lists()?;
        Ok(StopRequest {
            tais,
            area,
            omc_id: self.omc_id.clone().map(Into::into),
            stop_all: self.all,
            ..cbc::stop(self.warning.unwrap_or_else(any))
        })
    }
}

/// Ask whether cells are ready, or how a warning is doing (status extension)
#[derive(Debug, Args)]
#[command(after_help = "Examples:
  pwsgw lab cbc query
  pwsgw lab cbc query 4380/16385 --tai 001-01/2")]
pub(super) struct Query {
    /// Its message id and serial, as in 4380/16385 [default: ask about readiness]
    warning: Option<WarningId>,
    #[command(flatten)]
    area: Area,
}

impl Query {
    pub fn request(&self) -> Result<StatusQuery, Error> {
        let (tais, area) = self.area.lists()?;
        Ok(StatusQuery { tais, area, ..cbc::query(self.warning) })
    }
}
