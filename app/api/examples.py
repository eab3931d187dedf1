"""Adds examples to OpenAPI. Those of examples.json are one session, in order, which a test replays."""

import json
from http import HTTPStatus
from pathlib import Path
from typing import Any

from fastapi import FastAPI

EXAMPLES = Path(__file__).with_suffix(".json")

_DETAILS = {
    "400": "start and end must be whole numbers, from 0 up",
    "401": "the token is unknown or revoked; `genodb token create` makes another",
    "403": "this needs a token with the scope write, and yours has read",
    "404": "no genome is named 'HG003'",
    "406": "this route answers only with text/vnd.ga4gh.refget.v2.0.0+plain; accept that, or text/plain",
    "409": "reference 'example' is in use by 2 genomes; remove those first",
    "412": "the file has changed since that ETag; fetch it and its index again",
    "416": "the range is reversed, or starts past the last of 127 bytes",
    "422": "the parameter 'limit' should be a valid integer; /docs describes this route",
    "500": "the server failed; its log has the cause",
    "501": "start is past end, and circular sequences are not supported; ask twice",
}


def describe_examples(application: FastAPI) -> None:
    describe = application.openapi

    def with_examples() -> dict[str, Any]:
        document, examples = describe(), json.loads(EXAMPLES.read_bytes())
        for operations in document["paths"].values():
            for operation in operations.values():
                example = examples.get(operation["operationId"], {})
                _illustrate_request(operation, example)
                _illustrate_replies(operation, example.get("reply"), examples["show_job"].get("reply"))
        return document

    application.openapi = with_examples  # type: ignore[method-assign]


def _illustrate_request(operation: dict[str, Any], example: dict[str, Any]) -> None:
    for parameter in operation.get("parameters", []):
        if parameter["name"] in example.get(parameter["in"], {}):
            parameter["example"] = example[parameter["in"]][parameter["name"]]
    if "body" in example:
        next(iter(operation["requestBody"]["content"].values()))["example"] = example["body"]


def _illustrate_replies(operation: dict[str, Any], reply: object, job: object) -> None:
    for status, response in operation["responses"].items():
        if not response.get("content"):
            continue
        first = next(iter(response["content"].values()))
        if status.startswith("2"):
            if reply is not None and status != "206":
                first["example"] = job if status == "202" else reply
            continue
        code = HTTPStatus(500 if status == "default" else int(status))
        detail = _DETAILS.get(str(code.value), response["description"])
        first["example"] = {
            "type": "about:blank",
            "title": code.phrase,
            "status": code.value,
            "detail": detail,
        }
