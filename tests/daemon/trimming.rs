//! The settings for long cell lists, as the eNBs see them.

use pwsgw_proto::{Cgi, WarningArea, s1ap};

use crate::gateway::*;

#[test]
fn each_enb_gets_its_part_of_a_long_list_and_a_reload_changes_what_that_is() {
    let mut gateway = Gateway::started("");
    let (fleet, mut cbc) = (gateway.fleet(50), gateway.cbc());
    let stranger = Cgi { plmn: fleet.plan().plmn, id: 0x0abc_de01 };
    let area = Some(WarningArea::Cells(fleet.plan().all_cells().chain([stranger]).collect()));
    let cases = [
        ("", 4),
        ("henb_gateways = []", 3),
        ("henb_gateways = '127.0.0.0/8'", 151),
        ("henb_gateways = '10.0.0.0/8'", 3),
        ("trim_cell_lists = false", 151),
    ];
    for (serial, (setting, cells)) in (1..).zip(cases) {
        gateway.reload(&format!("[s1ap]\n{setting}"));
        let id = WarningId::new(4371, serial);
        deliver(&mut cbc, &fleet, sbcap::WriteReplaceRequest { area: area.clone(), ..warning(id) });
        deliver(&mut cbc, &fleet, sbcap::StopRequest { area: area.clone(), ..cbc::stop(id) });
        assert_eq!(fleet.cells_airing(id), []);
        let lengths = fleet.take_deliveries().into_iter().filter_map(|it| match &*it.message {
            s1ap::Message::WriteReplaceRequest(s1ap::WriteReplaceRequest { area, .. })
            | s1ap::Message::KillRequest(s1ap::KillRequest { area, .. }) => match area {
                Some(WarningArea::Cells(cells)) => Some(vec![cells.len(); it.enbs]),
                other => panic!("{other:?}"),
            },
            _ => None,
        });
        assert_eq!(Vec::from_iter(lengths.flatten()), [cells; 100], "{setting}");
    }
}
