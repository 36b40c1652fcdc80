"""Which checks run on which stack. A check's site is its place in CHECKS, from 1."""

from collections.abc import Callable, Sequence

from . import broken_links as links
from . import odd_enbs
from . import warnings_end_to_end as warnings
from .rig import STACKS, Check, Rig


def on(
    stacks: Sequence[str], steps: Callable[[Rig], None], **settings: dict[str, object]
) -> list[Check]:
    return [Check(stack, steps.__name__.replace("_", "-"), steps, settings) for stack in stacks]


CHECKS = sorted(
    [
        *on(STACKS, warnings.exchange, sctp={"dscp": warnings.DSCP}),
        *on(STACKS, warnings.large, cbc={"max_message_bytes": 1_000_000}),
        *on(STACKS, warnings.trimmed, s1ap={"henb_gateways": []}),
        *on(STACKS, warnings.oversized, limits={"max_message_bytes": 100_000}),
        *on(STACKS, warnings.wrong_ppids),
        *on(["kernel"], warnings.strict_ppids, cbc={"strict": True}),
        *on(["kernel", "udp"], warnings.field_vectors),
        *on(["kernel"], odd_enbs.enb_zero),
        *on(["kernel"], odd_enbs.three_digit_mnc, mme={"plmns": ["311-280"]}),
        *on(["kernel"], odd_enbs.unexpected_ie),
        *on(STACKS, odd_enbs.floods),
        *(Check(stack, "ipv6", links.ipv6, v6=True) for stack in STACKS),
        *on(STACKS, links.restart, sctp={"heartbeat": "10min"}),
        *on(STACKS, links.brief_stall, sctp={"stall_timeout": "10min"}),
        *on(STACKS, links.long_stall, sctp={"stall_timeout": "8s"}),
        *on(["kernel", "udp"], links.shutdown),
        Check("kernel", "multihoming", links.multihoming, paths=2),
        Check("kernel", "unconfirmed-path", links.unconfirmed_path, paths=2),
        Check(
            "kernel",
            "restart-with-one-address",
            links.restart_with_one_address,
            {"sctp": {"heartbeat": "10min"}},
            paths=2,
        ),
        Check("kernel", "quick-start", links.quick_start, paths=2),
        *on(["kernel"], links.restart_half_way, sctp={"stall_timeout": "10min"}),
        *on(["kernel"], links.stall_half_way, sctp={"stall_timeout": "8s"}),
        *on(["udp"], links.small_mtu),
        Check("udp", "small-mtu-ipv6", links.small_mtu, v6=True),
    ],
    key=lambda check: STACKS.index(check.stack),
)
