"""Picks the checks, runs those that need kernel SCTP in one guest, and sums up."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from . import asn1, network, openapi, wireshark
from .checks import CHECKS
from .rig import ROOT, STACKS, Check, binary
from .verdicts import Failed, Skipped, judge, require

HERE = ROOT / "tests/interop"
ON_HOST = {"asn1/erlang": asn1.erlang, "asn1/tshark": asn1.tshark, "openapi": openapi.check}
IN_GUEST = [*(check.name for check in CHECKS), "raw/refusal", "osmo-cbc"]
CAPTURES = {f"{stack}/capture": f"{stack}/exchange" for stack in STACKS}
SCRIPTS = [name for name in ("systemd", "page", "descriptors") if (HERE / name).is_file()]
NAMES = [*ON_HOST, *IN_GUEST, *CAPTURES, *SCRIPTS]


def ending(outcome: Exception) -> Callable[[], None]:
    def check() -> None:
        raise outcome

    return check


def script(name: str) -> None:
    status = subprocess.run([HERE / name, binary()], check=False).returncode
    if status == 77:
        raise Skipped("a tool is missing")
    require(status == 0, f"tests/interop/{name} ended with status {status}")


def capture(name: str, work: Path, verdicts: dict[str, str]) -> None:
    asn1.need("tshark")
    if verdicts[CAPTURES[name]] != "passed":
        raise Skipped(f"{CAPTURES[name]} made none")
    wireshark.check_capture(work / f"{CAPTURES[name].replace('/', '-')}.pcap")


def start_raw_gateways(checks: dict[int, Check], work: Path, cleanup: ExitStack) -> str:
    """The raw stack needs a kernel without SCTP, so its gateways run here, each behind a veth."""
    if "\nSCTP" in Path("/proc/net/protocols").read_text():
        raise Skipped("this host's kernel has SCTP, so the raw stack cannot run on it")
    if os.geteuid() != 0 or not Path("/dev/net/tun").exists():
        raise Skipped("needs root and /dev/net/tun")
    router = network.build_router()
    cleanup.callback(router.close)
    for site, check in checks.items():
        state = cleanup.enter_context(tempfile.TemporaryDirectory())
        check.start(site, work, state, cleanup, router.enter)
    return router.path


def in_guest(names: list[str], work: Path) -> dict[str, str]:
    verdicts: dict[str, str] = {}
    environment = {"GUEST_TIMEOUT": "1800", **os.environ, "GUEST_OUT": str(work), "PWSGW": binary()}
    raw = {n: c for n, c in enumerate(CHECKS, 1) if c.stack == "raw" and c.name in names}
    with ExitStack() as cleanup:
        try:
            if raw:
                environment["GUEST_NETNS"] = start_raw_gateways(raw, work, cleanup)
        except (Skipped, Failed) as outcome:
            verdicts = {check.name: judge(check.name, ending(outcome)) for check in raw.values()}
        if left := [name for name in names if name not in verdicts]:
            command = [
                str(HERE / "with-kernel-sctp"),
                sys.executable,
                "-B",
                "-m",
                "suite.guest",
                *left,
            ]
            subprocess.run(command, cwd=HERE, env=environment, check=False)
    if (work / "verdicts").exists():
        verdicts |= dict(map(str.split, (work / "verdicts").read_text().splitlines()))
    lost = ending(Failed("the guest ended before this check did"))
    return {name: verdicts.get(name) or judge(name, lost) for name in names}


def chosen() -> list[str]:
    parser = argparse.ArgumentParser(
        prog="tests/interop/run",
        description="Checks pwsgw against other people's stacks. PWSGW names a binary to use, "
        "and PWSGW_VECTORS a folder with field.jsonl.",
        epilog=f"checks: {' '.join(NAMES)}",
    )
    parser.add_argument("scenario", nargs="*", help="a check, or either half of its name")
    wanted = parser.parse_args().scenario
    picked = {word: [n for n in NAMES if word in (n, *n.split("/"))] for word in wanted}
    for word, names in picked.items():
        if not names:
            parser.error(f"no check is called {word}: see --help")
    named = {name for names in picked.values() for name in names} or set(NAMES)
    named |= {CAPTURES[name] for name in named & CAPTURES.keys()}
    return [name for name in NAMES if name in named]


def main() -> int:
    names = chosen()
    if "PWSGW" in os.environ:
        os.environ["PWSGW"] = str(Path(binary()).resolve())
    elif any(not name.startswith("asn1/") for name in names):
        # Emulation and an unoptimised build together take minutes over the largest lists.
        subprocess.run(["cargo", "build", "--release", "-p", "pwsgw"], cwd=ROOT, check=True)
    work = Path(tempfile.mkdtemp(prefix="pwsgw-interop-"))
    verdicts: dict[str, str] = {}
    for name, check in ON_HOST.items():
        if name in names:
            verdicts[name] = judge(name, partial(check, work))
    verdicts |= in_guest([name for name in names if name in IN_GUEST], work)
    for name in names:
        if name in CAPTURES:
            verdicts[name] = judge(name, partial(capture, name, work, verdicts))
        elif name in SCRIPTS:
            verdicts[name] = judge(name, partial(script, name))
    count = Counter(verdicts.values())
    print(", ".join(f"{count[verdict]} {verdict}" for verdict in ("passed", "failed", "skipped")))
    if count["failed"]:
        print(f"Settings, logs and captures are in {work}")
        return 1
    shutil.rmtree(work)
    return 0
