"""Files in a carrier's own columns, for the made-up carrier of `tests.support.api`."""

from app.workbook.faults import Findings
from app.workbook.files import read_grids


def sheet_of(text, name="file.csv"):
    (sheet,) = read_grids(name, text if isinstance(text, bytes) else text.encode(), Findings())
    return sheet


def proposal(api, text, **query):
    answer = api.planner.post("/v1/imports/proposals", content=text, params=query)
    assert answer.status_code == 200, answer.text
    (item,) = answer.json()["items"]
    return item


def confirm(api, name, text, **changes):
    """Save the proposal for a file, with some of its parts replaced."""
    mapping = proposal(api, text)["mapping"] | changes
    answer = api.planner.put(f"/v1/mappings/{name}", json=mapping)
    assert answer.status_code == 200, answer.text
    return mapping


def send(api, text, **query):
    return api.planner.post("/v1/imports", files={"file": ("export.csv", text)}, params=query)


def load(api, text, **query):
    answer = send(api, text, **query)
    assert answer.status_code == 200, answer.text
    return answer.json()


def refused(api, text, **query):
    """The row, column and code of each fault, all of which name the file."""
    before, answer = api.dump(), send(api, text, **query)
    assert (answer.status_code, api.dump()) == (422, before), answer.text
    assert {fault["table"] for fault in answer.json()["errors"]} == {"export.csv"}
    return [(fault["row"], fault["column"], fault["code"]) for fault in answer.json()["errors"]]


def rows(api, table, columns):
    items = api.viewer.get(f"/v1/tables/{table}", params={"limit": 10_000}).json()["items"]
    return [tuple(item[name] for name in columns.split()) for item in items]
