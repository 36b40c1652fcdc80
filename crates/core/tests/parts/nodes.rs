use super::*;

#[test]
fn a_route_has_each_node_once_and_sets_the_missing_apart_from_the_removed() {
    let mut nodes = Nodes::default();
    let [both, first, missing, removed] = [(4, &[1, 2][..]), (3, &[1]), (2, &[2]), (1, &[2])]
        .map(|(id, tacs)| set_up(&mut nodes, id, tacs));
    [missing, removed].into_iter().for_each(|index| nodes.contact_mut(index).session = None);
    nodes.update(removed, |node| !std::mem::replace(&mut node.is_removed, true));
    let route = nodes.route(&via(&[1, 2]));
    assert_eq!((route.connected, route.absent), (vec![first, both], vec![missing]));
}

#[test]
fn a_node_keeps_the_tais_that_it_had_for_each_request_that_is_left() {
    let mut nodes = Nodes::default();
    let index = set_up(&mut nodes, 1, &[1]);
    nodes.move_to(index, second(1), Position(5), &[tai(2)]);
    let tais_for =
        |nodes: &Nodes, it| nodes[index].tais_in(nodes[index].layout_of(Position(it))).to_vec();
    assert_eq!((tais_for(&nodes, 5), tais_for(&nodes, 6)), (vec![tai(1)], vec![tai(2)]));
    assert_eq!((nodes.moved_from(&[tai(1)]), nodes.is_served(&tai(1))), (vec![index], false));
    nodes.forget_history(index, &[(Position(6), Moment(0))], Position::END);
    assert_eq!(nodes.moved_from(&[tai(1)]), []);
}

#[test]
fn an_earlier_session_on_the_same_link_does_not_stand_for_the_node() {
    let mut nodes = Nodes::default();
    let index = set_up(&mut nodes, 1, &[1]);
    nodes.set_session(index, Session { thread: 0, link: 1, serial: 2 }, Position(0));
    assert_eq!(
        [1, 2].map(|serial| nodes.of_session(Session { thread: 0, link: 1, serial })),
        [None, Some(index)]
    );
}
