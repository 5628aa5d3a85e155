"""Adds to FastAPI's OpenAPI document the answers that whole kinds of route share."""

import json
import re
from typing import Any

from fastapi import FastAPI

from app.kit.problems import ProblemDocument, declared

DESCRIPTION = """\
Press **Authorize** and paste a key from `headhaul keys create`.

Errors are RFC 9457 problem documents with a stable `code`. Lists page by `cursor` and also come as CSV.
Reads carry an `ETag`. Send an `Idempotency-Key` with a write to make it safe to repeat.
"""

# Where two schemas share a name, FastAPI puts each one's module before it. Generated clients take that for a
# class's name, so the layer, which was no part of it in the first release, is left out.
_LAYER = re.compile(r"\bapp__[a-z]+__(?=[a-z]+__schemas__)")


class Api(FastAPI):
    def openapi(self) -> dict[str, Any]:
        if self.openapi_schema is None:
            self.openapi_schema = json.loads(_LAYER.sub("app__", json.dumps(super().openapi())))
            schemas = self.openapi_schema["components"]["schemas"]
            self.openapi_schema["components"]["schemas"] = dict(sorted(schemas.items()))
        document = self.openapi_schema
        schemas = document.setdefault("components", {}).setdefault("schemas", {})
        schemas["ProblemDocument"] = ProblemDocument.model_json_schema()
        for path, operations in document["paths"].items():
            if path.startswith("/v1/"):
                for method, operation in operations.items():
                    responses = {**_shared(path, method, operation), **operation["responses"]}
                    operation["responses"] = dict(sorted(responses.items()))
        return document


def _shared(path: str, method: str, operation: dict[str, Any]) -> dict[str, Any]:
    named = {parameter["name"] for parameter in operation.get("parameters", ())}
    applies = {
        404: "{" in path or "plan" in named,
        409: "Idempotency-Key" in named,
        412: "If-Match" in named,
        415: "requestBody" in operation,
    }
    responses = declared(*(status for status, holds in applies.items() if holds))
    if method == "get":
        responses[304] = {"description": "Not modified since the ETag in `If-None-Match`"}
    return {str(status): response for status, response in responses.items()}
