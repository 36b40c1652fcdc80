"""A running gateway, and what a check needs to reach it."""

from __future__ import annotations

import http.client
import json
import os
import select
import subprocess
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from . import network
from .association import Association
from .peers import Cbc, Enb
from .verdicts import PATIENCE, eventually, require

ROOT = Path(__file__).resolve().parents[3]
STACKS = ("kernel", "udp", "raw")
HTTP_PORT = 9868
ANYWHERE = ["10.0.0.0/8", "fd00::/8"]

Settings = dict[str, dict[str, object]]


def binary() -> str:
    target = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target"))
    return os.environ.get("PWSGW", str(target / "release/pwsgw"))


def configuration(stack: str, listen: list[str], changes: Settings) -> str:
    settings: Settings = {
        "mme": {"plmns": ["001-01", "311-435"], "group_id": 32769, "code": 250},
        # Timers for a guest whose host may leave it unscheduled for seconds.
        "sctp": {"stack": stack, "max_retransmissions": 30, "threads": 1 if stack == "raw" else 3},
        "sbcap": {"listen": listen},
        "s1ap": {"listen": listen, "allow": ANYWHERE, "setup_timeout": "60s"},
        "indications": {"deadline": "60s"},
        "http": {
            "listen": f"[{listen[0]}]:{HTTP_PORT}"
            if ":" in listen[0]
            else f"{listen[0]}:{HTTP_PORT}"
        },
        "[cbc]": {"name": "cbc", "addresses": ANYWHERE},
    }
    lines = []
    for section, values in settings.items():
        lines.append(f"[{section}]")
        merged = values | changes.get(section.strip("[]"), {})
        lines += [f"{key} = {json.dumps(value)}" for key, value in merged.items()]
    lines.append("[limits]")
    lines += [f"{key} = {json.dumps(value)}" for key, value in changes.get("limits", {}).items()]
    return "\n".join(lines) + "\n"


@contextmanager
def gateway(
    config: Path, state: str, log: Path, where: Sequence[str] = ()
) -> Iterator[tuple[subprocess.Popen[bytes], dict[str, Any]]]:
    """The real binary and the ports that it took, once it is ready."""
    command = [*where, binary(), "run", "--config", str(config), "--print-ports"]
    with log.open("wb") as stderr:
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=stderr, cwd=state)
    with process:
        try:
            assert process.stdout
            ready = (
                select.select([process.stdout], [], [], PATIENCE)[0] and process.stdout.readline()
            )
            require(ready, f"the gateway did not start: {log.read_text()}")
            yield process, json.loads(ready or "")
        finally:
            process.kill()


@dataclass(frozen=True)
class Check:
    """A function that is run against a fresh gateway on one stack."""

    stack: str
    topic: str
    steps: Callable[[Rig], None]
    settings: Settings = field(default_factory=dict)
    v6: bool = False
    paths: int = 1
    """How many the gateway listens on. A multihomed one has another that it must keep quiet."""

    @property
    def name(self) -> str:
        return f"{self.stack}/{self.topic}"

    def file(self, work: Path, suffix: str) -> Path:
        return work / f"{self.stack}-{self.topic}.{suffix}"

    def listen(self, site: int) -> list[str]:
        return [network.address(site, path, 2, v6=self.v6) for path in range(self.paths)]

    def start(
        self, site: int, work: Path, state: str, cleanup: ExitStack, outside: Sequence[str] = ()
    ) -> tuple[network.Namespace, subprocess.Popen[bytes]]:
        inside = network.build_site(site, self.paths + (self.paths > 1), outside)
        cleanup.callback(inside.close)
        config = self.file(work, "toml")
        config.write_text(configuration(self.stack, self.listen(site), self.settings))
        running = gateway(config, state, self.file(work, "log"), inside.enter)
        return inside, cleanup.enter_context(running)[0]


def get(host: str, path: str, where: network.Namespace | None = None) -> str:
    """From inside the gateway's namespace if one is given, where no cut is in the way."""
    with ExitStack() as inside:
        if where:
            inside.enter_context(where.entered())
        connection = http.client.HTTPConnection(host, HTTP_PORT, timeout=PATIENCE)
        connection.request("GET", path)
    response = connection.getresponse()
    text = response.read().decode()
    connection.close()
    require(response.status == 200, f"GET {path}: {response.status} {text}")
    return text


@dataclass
class Rig:
    """The guest's view of a check's gateway. On the raw stack, that runs on the host."""

    check: Check
    site: int
    work: Path
    cleanup: ExitStack
    inside: network.Namespace | None = None
    process: subprocess.Popen[bytes] | None = None

    @property
    def device(self) -> str:
        return f"site{self.site}-0" if self.inside else "eth0"

    def connect(self, to: int, ppid: int, **options: int) -> Association:
        v6, paths = self.check.v6, range(self.check.paths)
        local = [network.address(self.site, path, 1, v6=v6) for path in paths]
        if not self.inside:
            local = [network.GUEST_V6 if v6 else network.GUEST_V4]
        link = Association(local, (self.check.listen(self.site)[0], to), ppid, **options)
        self.cleanup.callback(link.abort)
        return link

    def cbc(self, **options: int) -> Cbc:
        return Cbc(self.connect(29168, 24, **options))

    def s1(self, **options: int) -> Association:
        return self.connect(36412, 18, **options)

    def enb(self, number: int, **options: int) -> Enb:
        enb = Enb(self.s1(**options), number)
        enb.set_up()
        return enb

    def api(self, path: str) -> Any:  # noqa: ANN401 - JSON
        return json.loads(get(self.check.listen(self.site)[0], f"/api/v1/{path}", self.inside))

    def alarm(self, kind: str) -> str | None:
        """Its message, if it stands. A slow guest raises others too."""
        alarms = self.api("status")["alarms"]
        return next((alarm["message"] for alarm in alarms if alarm["kind"] == kind), None)

    def metric(self, *parts: str) -> float:
        """The sum of the samples whose name and labels hold all of `parts`."""
        lines = get(self.check.listen(self.site)[0], "/metrics", self.inside).splitlines()
        samples = [line for line in lines if line[:1] != "#" and all(p in line for p in parts)]
        return sum(float(line.split()[-1]) for line in samples)

    def command(self, *words: str) -> str:
        """What a command that asks the gateway prints, whatever its verdict."""
        assert self.inside
        config = ["--config", str(self.check.file(self.work, "toml"))]
        command = [*self.inside.enter, binary(), *words, *config]
        return subprocess.run(command, capture_output=True, text=True, check=False).stdout

    def log(self) -> str:
        return self.check.file(self.work, "log").read_text()

    @contextmanager
    def captured(self) -> Iterator[None]:
        path = self.check.file(self.work, "pcap")
        options = [
            "-i",
            self.device,
            "-Z",
            "root",
            "-U",
            "--immediate-mode",
            "-s",
            "9000",
            "-B",
            "32768",
        ]
        command = ["tcpdump", *options, "-w", str(path)]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as tcpdump:
            try:
                assert tcpdump.stderr
                require("listening" in tcpdump.stderr.readline(), "tcpdump did not start")
                yield
                # This request follows everything else into the file.
                get(self.check.listen(self.site)[0], "/api/v1/enbs?q=end-of-capture")
                eventually("the capture", lambda: b"end-of-capture" in path.read_bytes())
            finally:
                tcpdump.terminate()
