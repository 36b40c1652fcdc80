use super::*;
use crate::journal::Journal;

fn numbers_for(journal: &Journal, node: u32, tac: u16) -> Vec<u64> {
    let tais = [tai(tac)];
    crate::area::sorted(journal.lists_for(enb(node), tais.iter()).flatten().map(|it| it.number))
}

#[test]
fn a_node_finds_the_requests_for_itself_its_tais_and_everywhere_until_they_are_removed() {
    let mut journal = Journal::default();
    for scope in [Scope::Everywhere, via(&[1, 2]), via(&[2]), Scope::Node(enb(7))] {
        let number = journal.take_number();
        journal.append(stop(number, scope));
    }
    assert_eq!(numbers_for(&journal, 7, 1), [1, 2, 4]);
    assert_eq!(numbers_for(&journal, 8, 2), [1, 2, 3]);
    journal.remove(&[1, 2, 4]);
    assert_eq!((numbers_for(&journal, 7, 1), numbers_for(&journal, 8, 2)), (vec![], vec![3]));
    assert_eq!(journal.take_number(), 5);
}

#[test]
fn nodes_may_be_lacking_for_a_day_after_a_crash() {
    let mut journal = Journal::default();
    assert!(!journal.may_lack_nodes(second(0)));
    journal.marks.crash = Some((3, second(100)));
    assert!(journal.may_lack_nodes(second(86_499)) && !journal.may_lack_nodes(second(86_500)));
}
