//! How grave a warning is, by what TS 23.041 9.4.1.2.2 assigns its message id to.

use pwsgw_proto::MessageId;
use pwsgw_proto::cbs::WarningType;
use schemars::JsonSchema;
use serde::Serialize;

/// How grave a warning is, gravest first. It goes by the message id, unless the ETWS warning type
/// says that it is a test.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum Severity {
    Critical = 1,
    Extreme,
    Severe,
    Advisory,
    Unknown,
    Test,
}

impl Severity {
    pub fn of(id: MessageId, warning_type: Option<WarningType>) -> Self {
        let kind = warning_type.and_then(|it| WarningType::KINDS.get(usize::from(it.0 >> 9)));
        match id.0 {
            _ if kind == Some(&"test") => Self::Test,
            4352..=4354 | 4370 => Self::Critical,
            4371 | 4372 => Self::Extreme,
            4356 | 4373..=4378 => Self::Severe,
            4379 | 4396 | 6400 => Self::Advisory,
            4355 | 4380 | 4381 | 4398 | 4411 | 4422 => Self::Test,
            // An additional language.
            4383..=4395 => Self::of(MessageId(id.0 - 13), None),
            4397 | 4399 => Self::of(MessageId(id.0 - 1), None),
            _ => Self::Unknown,
        }
    }

    /// 1 is the gravest, as with the levels of EU-Alert.
    pub fn rank(self) -> u8 {
        self as u8
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_id_ranks_as_its_meaning_says() {
        let ranks = [
            (6, &["test", "exercise"][..]),
            (1, &["EU-Alert 1", "earthquake", "tsunami"]),
            (2, &["EU-Alert 2"]),
            (3, &["EU-Alert 3", "other emergency"]),
            (4, &["EU-Alert 4", "Amber", "EU-Info"]),
        ];
        // The meanings do not tell the tests for devices without a user interface apart.
        for id in (0..=u16::MAX).filter(|id| ![4411, 4422].contains(id)).map(MessageId) {
            let meaning = id.meaning();
            let found = ranks.iter().find(|it| it.1.iter().any(|word| meaning.contains(word)));
            assert_eq!(Severity::of(id, None).rank(), found.map_or(5, |it| it.0), "{id}");
        }
    }
}
