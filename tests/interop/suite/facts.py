"""The numbers in a PDU, by what they are and in wire order, to compare with another reader's."""

from collections import defaultdict
from collections.abc import Callable

from .pdus import ENB_BITS, Message, Reader

Facts = dict[str, list[int]]

# The IE's id in SBc-AP and in S1AP, and the kind of value that it holds.
SHAPES = [
    (5, 111, "message_id"),
    (11, 112, "serial"),
    (10, 114, "period"),
    (3, 118, "coding"),
    (18, 116, "warning_type"),
    (21, 144, "long_period"),
    (16, 119, "content"),
    (14, None, "tais"),
    (22, None, "tais"),
    (31, 188, "tais"),
    (15, 113, "area"),
    (23, 120, "started"),
    (25, 141, "stopped"),
    (28, 59, "enb"),
    (29, None, "enbs"),
    (30, 182, "cells"),
    (33, 222, "cells"),
    (32, 190, "emergency_areas"),
    (None, 64, "served"),
]


class Walk(Reader):
    """Notes the numbers of one IE."""

    def __init__(self, octets: bytes, s1ap: bool, found: Facts) -> None:
        super().__init__(octets)
        self.s1ap = s1ap
        self.found = found

    def each(self, count_bits: int, item: Callable[[], None]) -> None:
        for _ in range(self.aligned(count_bits) + 1):
            item()

    def cell(self, preamble: int = 2) -> None:
        self.zeros(preamble)
        self.found["cell"].append(self.aligned(24 + 28) & 0xFFFFFFF)

    def tai(self) -> None:
        self.zeros(2 if self.s1ap else 1)
        self.found["tac"].append(self.aligned(24 + 16) & 0xFFFF)

    def emergency_area(self) -> None:
        self.found["emergency_area"].append(self.aligned(24))

    def enb(self) -> None:
        self.zeros(2)
        self.octets(3)
        if self.bits(1):
            kind = ["short_macro", "long_macro"][self.bits(7)]
            value = Reader(self.open_type())
        else:
            kind, value = ["macro", "home"][self.bits(1)], self
        self.found[kind].append(value.aligned(ENB_BITS[kind]))

    def served(self) -> None:
        extended = self.bits(2)
        self.found["tac"].append(self.bits(16))
        self.octets(3 * (self.bits(3) + 1))
        for _ in range(self.aligned(16) + 1 if extended else 0):
            self.octets(3)
            self.open_type()

    def report(self, counted: bool) -> None:
        def cell() -> None:
            self.cell(preamble=4)
            if counted:
                self.found["broadcasts"].append(self.aligned(16))

        def under(heading: Callable[[], None]) -> Callable[[], None]:
            def group() -> None:
                self.zeros(2)
                heading()
                self.each(16, cell)

            return group

        items = [cell, under(self.tai), under(self.emergency_area)]
        present = 4 >> self.bits(3) if self.s1ap else self.bits(5) >> 1
        for at, item in enumerate(items):
            if present & (4 >> at):
                self.each(16, item)

    def read(self, shape: str) -> None:
        match shape:
            case "tais":
                self.each(16, self.tai)
            case "area":
                self.each(16, [self.cell, self.tai, self.emergency_area][self.bits(3)])
            case "started" | "stopped":
                self.report(counted=shape == "stopped")
            case "enb":
                self.enb()
            case "enbs":
                self.each(8, self.enb)
            case "cells":
                self.each(8, self.cell)
            case "emergency_areas":
                self.each(8, self.emergency_area)
            case "served":
                self.each(8, self.served)
            case "content":
                self.found[shape].append(int.from_bytes(self.octets(self.aligned(16) + 1)))
            case "long_period":
                self.found[shape].append(4096 + self.aligned(8 * (self.bits(2) + 1)))
            case _:
                self.found[shape].append(self.bits(8 * len(self.data)))
        self.finish()


def facts(message: Message, *, s1ap: bool) -> Facts:
    shapes = {row[1] if s1ap else row[0]: row[2] for row in SHAPES}
    found: Facts = defaultdict(list, procedure=[message.procedure])
    for id_, _, value in message.ies:
        if id_ in shapes:
            Walk(value, s1ap, found).read(shapes[id_])
    return found
