"""Holds the running gateway to its own OpenAPI document, with Schemathesis."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from . import lab as scene
from .asn1 import need
from .verdicts import require, same

RECORD = "/api/v1/warnings/{message_id}/{serial}"

# No pattern says that a code has 16 bits, so a value that fits one may still get 400.
SETTINGS = """
seed = 1
[generation]
database = "none"
max-examples = 100
[[operations]]
include-operation-id-regex = "^list_"
checks.positive_data_acceptance.expected-statuses = [200, 400, 404]
"""


def closed(part: Any) -> Any:  # noqa: ANN401 - JSON
    """The document leaves room for later members. This release must have none that it omits."""
    if isinstance(part, list):
        return [closed(item) for item in part]
    if not isinstance(part, dict):
        return part
    no_others = {"additionalProperties": False} if "properties" in part else {}
    return {name: closed(value) for name, value in part.items()} | no_others


def schemathesis(
    lab: scene.Lab, document: object, work: Path, *options: str
) -> subprocess.CompletedProcess[str]:
    (work / "openapi.json").write_text(json.dumps(document))
    (work / "schemathesis.toml").write_text(SETTINGS)
    command = ["schemathesis", "run", "openapi.json", "--url", lab.url, "--checks", "all", *options]
    environment = os.environ | {"no_proxy": "127.0.0.1", "NO_COLOR": "1"}
    return subprocess.run(
        command, cwd=work, env=environment, capture_output=True, text=True, check=False
    )


def examples_are_accepted(lab: scene.Lab, paths: dict[str, Any]) -> None:
    for path, item in paths.items():
        target = path.format(message_id=scene.LIVE, serial=scene.SERIAL)
        for parameter in (it for it in item["get"]["parameters"] if it["in"] == "query"):
            name, schema = parameter["name"], parameter["schema"]
            for value in schema["examples"] + schema.get("enum", []):
                status, body = lab.get(f"{target}?{urlencode({name: value})}")
                require(status in (200, 404), f"{path} refuses {name}={value}: {body!r}")


def conforms(lab: scene.Lab, work: Path) -> None:
    document = closed(lab.api("openapi.json"))
    for path in (RECORD, f"{RECORD}/progress", f"{RECORD}/report"):
        message_id, serial, *others = document["paths"][path]["get"]["parameters"]
        message_id["schema"]["examples"] = [*scene.STATES, scene.TRIGGER]
        serial["schema"]["examples"] = [scene.SERIAL]
        for parameter in others:
            schema = parameter["schema"]
            del schema["examples"]
            if path.endswith("/report") and "enum" in schema:
                schema["examples"] = schema["enum"]
    done = schemathesis(lab, document, work, "--report-har-path", "seen.har")
    require(done.returncode == 0, done.stdout + done.stderr)
    entries = json.loads((work / "seen.har").read_text())["log"]["entries"]
    seen = {it["request"]["url"] for it in entries if it["response"]["status"] == 200}
    records = {lab.url + RECORD.format(message_id=id_, serial=scene.SERIAL) for id_ in scene.STATES}
    same("records that were not checked", records - seen, set())
    formats = {url.split("/report?format=")[-1] for url in seen}
    same("reports that were not checked", {"csv", "xlsx", "geojson", "html"} - formats, set())


def a_wrong_document_fails(lab: scene.Lab, work: Path) -> None:
    document = closed(lab.api("openapi.json"))
    schemas = document["components"]["schemas"]
    del schemas["Enb"]["properties"]["tacs"]
    schemas["Enb"]["required"].remove("tacs")
    schemas["Gap"]["required"].append("colour")
    schemas["Readiness"]["enum"].remove("failed")
    done = schemathesis(lab, document, work, "--phases", "examples,coverage")
    for fault in ("'tacs' was unexpected", '"colour" is a required', '"failed" is not one of'):
        require(done.returncode == 1 and fault in done.stdout, f"{fault} is not in {done.stdout}")


def check(work: Path) -> None:
    need("schemathesis")
    work /= "openapi"
    work.mkdir()
    with scene.in_every_state(work) as lab:
        examples_are_accepted(lab, lab.api("openapi.json")["paths"])
        conforms(lab, work)
        a_wrong_document_fails(lab, work)
