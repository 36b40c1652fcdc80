//! The quick reader of responses says what the general decoder says, or nothing.

use proptest::prelude::*;
use pwsgw_proto::errors::{Verdict, judge};
use pwsgw_proto::s1ap::{KillResponse, Message, UsualResponse, WriteReplaceResponse, procedure};
use pwsgw_proto::{AreaReport, Cgi, Dialect, Plmn, ReportedCell, WarningId};

fn message(procedure: u8, id: WarningId, cells: impl Iterator<Item = ReportedCell>) -> Message {
    let (WarningId { message_id, serial }, list) = (id, Some(AreaReport::of_cells(cells)));
    match procedure {
        procedure::KILL => {
            KillResponse { message_id, serial, cancelled: list, diagnostics: None }.into()
        }
        _ => WriteReplaceResponse { message_id, serial, completed: list, diagnostics: None }.into(),
    }
}

/// Says whether the quick reader took it.
fn check(bytes: &[u8]) -> bool {
    let Some(usual) = UsualResponse::read(bytes) else { return false };
    let message = message(usual.procedure, usual.warning, usual.cells());
    let expected = Verdict::Execute { message, notice: None, misordered: false };
    assert_eq!(judge::<Message>(bytes, Dialect::Standard, true), expected, "{bytes:02x?}");
    true
}

proptest! {
    #[test]
    fn it_reads_every_short_response_and_misreads_no_damaged_one(
        is_kill in any::<bool>(),
        (id, serial) in any::<(u16, u16)>(),
        cells in prop::collection::vec((any::<[u8; 3]>(), 0..1_u32 << 28, any::<u16>()), 1..20),
    ) {
        let cell = |&(plmn, id, broadcasts)| ReportedCell { cell: Cgi { plmn: Plmn(plmn), id }, broadcasts };
        let procedure = if is_kill { procedure::KILL } else { procedure::WRITE_REPLACE };
        let message = message(procedure, WarningId::new(id, serial), cells.iter().map(cell));
        let bytes = message.encode().unwrap().to_vec();
        prop_assert_eq!(check(&bytes), bytes.len() < 132);
        for bit in 0..bytes.len() * 8 {
            let mut damaged = bytes.clone();
            damaged[bit / 8] ^= 1 << (bit % 8);
            check(&damaged);
        }
        prop_assert!((0..bytes.len()).all(|length| !check(&bytes[..length])));
        prop_assert!(!check(&[&bytes[..], &[0]].concat()));
    }
}
