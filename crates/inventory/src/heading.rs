//! What a heading says about its column.

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Enb,
    Cell,
    Kind,
    Plmn,
    Mcc,
    Mnc,
    Tac,
    Name,
    SiteName,
    Latitude,
    Longitude,
}

/// How surely a heading names its role. The best column for a role is the one that is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Rank {
    /// It may as well head something else, as "eNodeB" does a column of names.
    Vague,
    Synonym,
    Exact,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Unit {
    #[default]
    Unstated,
    Decimal,
    Hex,
    South,
    West,
    /// Words in brackets that may change what the column means.
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Heading {
    pub role: Role,
    pub rank: Rank,
    pub unit: Unit,
}

/// For each role the keys of its exact name, of its synonyms and of its vague names.
///
/// "Site ID" and "Sector" are left out: most operators number these apart from eNBs and cells.
const NAMES: [(Role, [&str; 3]); 11] = [
    (
        Role::Enb,
        [
            "enbid",
            "enodebid globalenbid globalenodebid enbidentity enodebidentity enbidentifier \
             macroenbid lnbtsid idenb idenodeb",
            "enb enodeb enbnumber enbno",
        ],
    ),
    (
        Role::Cell,
        [
            "cellid",
            "eci ecgi cgi cellidentity cellidentifier ecellid eutrancellid eutrancellidentity \
             eutrancellidentifier eutrancgi globalcellid cellglobalid ltecellid",
            "cell ci cid localcellid celllocalid lcrid",
        ],
    ),
    (Role::Kind, ["enbkind enbtype", "enodebkind enodebtype enbidtype enbidkind", "kind"]),
    (Role::Plmn, ["plmn", "plmnid plmnidentity mccmnc", ""]),
    (Role::Mcc, ["mcc", "mobilecountrycode", ""]),
    (Role::Mnc, ["mnc", "mobilenetworkcode", ""]),
    (
        Role::Tac,
        [
            "tac",
            "tacs taclist trackingareacode trackingareacodes tai tais",
            "trackingarea trackingareas",
        ],
    ),
    (Role::Name, ["name", "", ""]),
    (Role::SiteName, ["sitename", "enbname enodebname", "site stationname nename"]),
    (Role::Latitude, ["latitude", "lat sitelatitude sitelat latitud breitengrad", "celllatitude"]),
    (
        Role::Longitude,
        [
            "longitude",
            "lon lng long sitelongitude sitelon sitelong longitud längengrad",
            "celllongitude",
        ],
    ),
];

const UNITS: [(Unit, &str); 5] = [
    (Unit::Hex, "hexadecimal hex 0x"),
    (Unit::Decimal, "decimal dec"),
    (Unit::South, "south s degs"),
    (Unit::West, "west w degw"),
    (
        Unit::Unstated,
        "decimaldegrees degrees degree deg dd dms wgs84 north east n e degn dege text int integer \
         number optional required 20bit 28bit 16bit 20bits 28bits 16bits",
    ),
];

/// No heading that we know is longer.
const MAX_BYTES: usize = 100;

impl Heading {
    pub fn parse(text: &str) -> Option<Self> {
        if text.len() > MAX_BYTES {
            return None;
        }
        // This also reads "Cell (ID)" and "[TAC]".
        if let Some(heading) = Self::named(&key(text), Unit::Unstated) {
            return Some(heading);
        }
        if let Some((name, remark)) = text.split_once(['(', '[']) {
            let heading = Self::named(&key(name), Unit::Unstated)?;
            let repeats =
                Self::parse(remark).is_some_and(|it| it == Self { rank: it.rank, ..heading });
            return Some(match unit(remark) {
                Some(unit) => Self { unit, ..heading },
                None if repeats => heading,
                None => Self { unit: Unit::Unknown, rank: Rank::Vague, ..heading },
            });
        }
        let key = key(text);
        let words = UNITS.iter().flat_map(|(unit, words)| words.split(' ').map(|it| (*unit, it)));
        words.filter(|(_, word)| word.len() > 1).find_map(|(unit, word)| {
            Self::named(key.strip_suffix(word).or(key.strip_prefix(word))?, unit)
        })
    }

    fn named(key: &str, unit: Unit) -> Option<Self> {
        NAMES.iter().find_map(|(role, names)| {
            let at = names.iter().position(|names| is_among(key, names))?;
            Some(Self { role: *role, rank: [Rank::Exact, Rank::Synonym, Rank::Vague][at], unit })
        })
    }

    pub fn is_id(self) -> bool {
        matches!(self.role, Role::Enb | Role::Cell)
    }
}

/// The unit that the text names, if it is nothing but units.
pub(crate) fn unit(text: &str) -> Option<Unit> {
    let of_word = |word: &str| {
        let key = key(word);
        let known = UNITS.iter().find(|(_, words)| is_among(&key, words));
        known.map(|(unit, _)| *unit).or(key.is_empty().then_some(Unit::Unstated))
    };
    of_word(text).or_else(|| {
        text.split([' ', ',']).try_fold(Unit::Unstated, |so_far, word| {
            of_word(word).map(|unit| if unit == Unit::Unstated { so_far } else { unit })
        })
    })
}

/// The letters and digits of a text, in lower case.
pub(crate) fn key(text: &str) -> String {
    text.chars().filter(|it| it.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// Whether the key is one of these words, which are parted by spaces.
pub(crate) fn is_among(key: &str, words: &str) -> bool {
    words.split_ascii_whitespace().any(|word| word == key)
}
