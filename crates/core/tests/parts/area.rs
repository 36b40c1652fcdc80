use proptest::prelude::*;

use super::*;
use crate::area::{places_in, sorted};

proptest! {
    #[test]
    fn a_range_is_found_in_the_same_place_whatever_the_hint(
        items in prop::collection::vec(0..300u16, 0..200),
        (first, length) in (0..310u16, 0..100u16),
        hint in 0..220usize,
    ) {
        let (items, range) = (sorted(items), first..=first + length);
        let count = |is_it: &dyn Fn(u16) -> bool| items.iter().filter(|it| is_it(**it)).count();
        let expected = count(&|it| it < first)..count(&|it| it <= first + length);
        prop_assert_eq!(places_in(&items, &range, hint), expected);
    }

    #[test]
    fn a_list_covers_another_if_it_has_each_of_its_cells(
        gaps in prop::collection::vec(0..200u32, 0..4),
        part in prop::collection::vec(0..202u32, 1..60),
    ) {
        let whole = Vec::from_iter((0..200).filter(|it| !gaps.contains(it)));
        let area = |enbs: &[u32]| Area::of_cells(enbs.iter().copied().map(cell));
        prop_assert_eq!(area(&whole).covers(&area(&part)), part.iter().all(|it| whole.contains(it)));
    }
}
