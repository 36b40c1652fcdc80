//! What `--stay` leaves for the page: a warning with a geo-fence, silent eNBs and failed cells.

use pwsgw_proto::sbcap::WriteReplaceRequest;
use pwsgw_proto::{CellCause, WarningArea, WarningId};

use super::PATIENCE;
use super::island::Island;
use super::story::Story;
use crate::fleet::Habit;
use crate::table::counted;
use crate::{Error, cbc};

const STORM: (WarningId, &str) =
    (WarningId::new(4373, 0x4020), "DEMO: Severe storm until midnight. Stay indoors.");
/// The eNBs nearest to this spot of the island are silent, as if they shared a faulty link.
const FAULTY_LINK: (f64, f64) = (0.2, -0.36);

impl Story {
    pub fn leave_a_troubled_network(
        &mut self,
        island: &Island,
        step: u8,
    ) -> Result<WarningId, Error> {
        let (plan, warned) = (self.fleet.plan().clone(), island.enbs_to_warn());
        let few = (warned.len() / 4).min(4);
        let by_distance = island.nearest(FAULTY_LINK, warned.iter().copied());
        let (silent, answering) = by_distance.split_at(few);
        let failing = (1..=few).map(|nth| answering[nth * answering.len() / (few + 1)]);
        // The first loses all its cells, and the others one each.
        let lost = |(nth, enb)| plan.cells(enb).take(if nth == 0 { usize::MAX } else { 1 });
        let failed = Vec::from_iter(failing.enumerate().flat_map(lost));
        self.fleet.set_habit(silent.iter().copied(), Habit::Silent);
        self.fleet.fail_cells(failed.iter().copied(), CellCause::CellDown);

        let (id, text) = STORM;
        let mut tais = Vec::from_iter(warned.iter().map(|enb| plan.tai(*enb)));
        tais.dedup();
        let warning = WriteReplaceRequest {
            repetition_period: 10,
            tais: Some(tais.clone()),
            area: Some(WarningArea::Tais(tais)),
            coordinates: island.geo_fence()?,
            ..cbc::warning(id, text)?
        };
        let cells = warned.iter().filter(|it| !silent.contains(it)).flat_map(|it| plan.cells(*it));
        let well = Vec::from_iter(cells.filter(|cell| !failed.contains(cell)));
        let mut outcome = self.cbc.request(warning)?.accepted()?;
        self.cbc.gather_cells(&mut outcome, well.len(), PATIENCE)?;
        outcome.verify(well)?;
        say!(
            "\n{step}. Warning {id} stays on air in {}, with {} silent and {} down.",
            counted(outcome.cells.len(), "cell"),
            counted(few, "eNB"),
            counted(failed.len(), "cell"),
        );
        Ok(id)
    }
}
