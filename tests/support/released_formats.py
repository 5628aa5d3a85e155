"""Stores a solved policy of every model, and a roll plan that waits, for later releases to open.

    python -m tests.support.released_formats RELEASE

It writes tests/released/RELEASE/, which must be new. The problems and the carrier are made up.
"""

import gzip
import json
import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from app.operations.tables.service import load_rows
from app.planning.plans.service import make_and_activate
from engine import get_model, model_names
from tests.support.api import tables
from tests.support.ledgers import book_on_contract, disrupt, order_move, post, sign
from tests.support.released import FOLDER, open_with_new_keys

DECISIONS, ROLLS_DUMP, ROLLS = "decisions.json", "rolls.sql.gz", "rolls.json"
# Changes to the example and its state, where the example's tables take a megabyte.
SMALLER = {
    "leg": ({"capacity": 10, "max_overbooking": 2, "steps": 24}, {"step": 6, "held": {"saver": 6}}),
    "network": (
        {"steps": 24, "legs": [{"name": "SHA-PUS", "capacity": 6}, {"name": "PUS-LAX", "capacity": 7}]},
        {"step": 8, "held": {"SHA-PUS": 1, "SHA-LAX saver": 2}},
    ),
}


def store_policies(folder):
    decisions = {}
    for name in model_names():
        model, (problem, state) = get_model(name), SMALLER.get(name, ({}, {}))
        policy, state = model.solve(model.example | problem), model.example_state | state
        (folder / f"{name}.npz").write_bytes(policy.to_bytes())
        decisions[name] = {"state": state, "action": model.decide(policy, state)}
    (folder / DECISIONS).write_text(json.dumps(decisions, indent=1) + "\n")


def store_roll_plan(folder, scratch):
    """It rolls a booking and cuts a move and an allotment, so it stores holds of each, held and to post."""
    with open_with_new_keys(f"sqlite:///{scratch}/rolls.db") as api:
        load_rows(api.context.ledger, tables())
        make_and_activate(api.context)
        book_on_contract(api, sign(api), 6)
        api.book(10)
        order_move(api)
        disrupt(api, "smaller_vessel", call="SHA-1", teu=14)
        plan = post(api.planner, "/v1/roll-plans", {})
        with closing(sqlite3.connect(scratch / "rolls.db")) as connection:
            (folder / ROLLS_DUMP).write_bytes(gzip.compress("\n".join(connection.iterdump()).encode()))
        applied = post(api.planner, f"/v1/roll-plans/{plan['id']}/apply")
        (folder / ROLLS).write_text(json.dumps({"applied": applied, "booked": api.booked()}) + "\n")


if __name__ == "__main__":
    (release,) = sys.argv[1:]
    (folder := FOLDER / release).mkdir()
    store_policies(folder)
    with tempfile.TemporaryDirectory() as scratch:
        store_roll_plan(folder, Path(scratch))
    print(f"Wrote {folder}")
