"""Runs the named checks under the guest's kernel, and notes each verdict for the host."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from . import network, osmo_cbc
from .checks import CHECKS
from .rig import Check, Rig, binary, configuration
from .verdicts import PATIENCE, judge, require

WORK = Path("/out")


def encapsulate(own_port: int, peer_port: int) -> None:
    Path("/proc/sys/net/sctp/udp_port").write_text(str(own_port))
    Path("/proc/sys/net/sctp/encap_port").write_text(str(peer_port))


def perform(check: Check, site: int) -> None:
    with ExitStack() as cleanup:
        rig = Rig(check, site, WORK, cleanup)
        if check.stack == "udp":
            encapsulate(9900, 9899)
            cleanup.callback(encapsulate, 0, 0)
        if check.stack != "raw":
            state = cleanup.enter_context(tempfile.TemporaryDirectory())
            rig.inside, rig.process = check.start(site, WORK, state, cleanup)
        check.steps(rig)
        require("panicked" not in rig.log(), rig.log())


def raw_is_refused() -> None:
    """This kernel would answer the raw stack's peers with ABORT."""
    with tempfile.TemporaryDirectory() as state:
        config = Path(state, "pwsgw.toml")
        config.write_text(configuration("raw", ["127.0.0.1"], {}))
        command = [binary(), "run", "--config", str(config)]
        ended = subprocess.run(
            command, cwd=state, capture_output=True, text=True, timeout=PATIENCE, check=False
        )
    require(ended.returncode and "kernel has SCTP" in ended.stderr, f"it said: {ended.stderr}")


def main(names: list[str]) -> None:
    if os.environ.get("GUEST_NETNS"):
        network.join_router()
    known: dict[str, Callable[[], None]] = {
        **{check.name: partial(perform, check, site) for site, check in enumerate(CHECKS, 1)},
        "raw/refusal": raw_is_refused,
        "osmo-cbc": partial(osmo_cbc.warnings_through_rest, WORK),
    }
    with (WORK / "verdicts").open("w", buffering=1) as verdicts:
        for name in names:
            print(name, judge(name, known[name]), file=verdicts)


if __name__ == "__main__":
    main(sys.argv[1:])
