"""The manual's commands, on a carrier's raw exports, against the workbook that was made from them."""

import json
import shutil
from types import SimpleNamespace

import pytest

from app.core.context import Context
from app.core.snapshot.tables import read_workbook, rows_from_path, to_engine
from app.kit.settings import Settings
from app.kit.times import parse
from app.operations.tables.service import load_path
from db.booking_list import page
from engine.carrier.terms import Terms
from tests.support.api import servers
from tests.support.manual import Shell, pages
from tests.support.workbooks import shared_workbook

pytestmark = pytest.mark.slow

NOW = "2027-03-01T06:00Z"


def opened(url):
    return Context.open(Settings(database_url=url, fixed_now=NOW, currency="EUR"))


def stored(url):
    with opened(url) as context, context.database.read() as connection:
        return read_workbook(connection), list(page(connection, {}, {}, None, 0, 10_000))


def picked(rows, columns):
    return sorted(tuple(row[name] for name in columns.split()) for row in rows)


@pytest.fixture(scope="module")
def carrier(tmp_path_factory):
    if not all(map(shutil.which, ("bash", "curl"))):
        pytest.skip("needs bash and curl")
    folder, flat = tmp_path_factory.mktemp("short-sea"), shared_workbook("short-sea")
    exports = shutil.copytree(
        shared_workbook("short-sea-raw"), folder / "exports", copy_function=shutil.copyfile
    )
    exports.chmod(0o755)
    for name in ("locations", "vessels", "classes", "stock"):
        shutil.copyfile(flat / f"{name}.csv", exports / f"{name}.csv")
    (exports / "currencies.csv").write_text("currency,date,rate\nUSD,2026-01-01,0.92\n")
    url = f"sqlite:///{folder / 'raw.db'}"
    variables = {"HEADHAUL_NOW": NOW, "HEADHAUL_DATABASE_URL": url, "HEADHAUL_CURRENCY": "EUR"}
    setting_up, asking = pages()["mappings.md"].blocks("sh")[:2]
    with servers(url, folder, now=NOW, currency="EUR") as (address,):
        shell = Shell(folder, address, **variables)
        shell.run(setting_up.replace("headhaul serve &", ""))
        decision = json.loads(shell.run(asking))
    tables, bookings = stored(url)
    wanted = rows_from_path(flat, parse(NOW))
    return SimpleNamespace(
        url=url, shell=shell, decision=decision, tables=tables, bookings=bookings, wanted=wanted
    )


def test_the_commands_give_a_plan_and_a_decision(carrier):
    """Two 40HC at 837 + 100 + 30 euros and 90 dollars."""
    assert carrier.decision["plan"] and carrier.decision["itinerary"]["rides"][0]["vessel"] == "Tern"
    assert (carrier.decision["decision"], carrier.decision["freight"]) == ("accept", 2099.6)


def test_the_schedule_and_history_are_the_workbooks(carrier):
    for table, columns in {
        "schedule": "vessel location arrival departure service voyage",
        "history": "reference requested ready origin destination equipment containers outcome "
        "class rate customer",
    }.items():
        assert picked(carrier.tables[table], columns) == picked(carrier.wanted[table], columns)
    weights = "origin destination equipment weight_t"
    assert set(picked(carrier.tables["history"], weights)) <= set(picked(carrier.wanted["demand"], weights))


def test_the_list_prices_are_the_workbooks_but_for_its_rounding_to_euros(carrier):
    terms = Terms(to_engine(carrier.tables))
    prices = picked(carrier.wanted["demand"], "origin destination equipment class rate")
    assert len(prices) == len(carrier.tables["tariff"]) == 240
    for *product, rate in prices:
        # Spot is rounded to a euro. Saver is 0.8 of that, and rounded again.
        rounding = {"spot": 0.5, "saver": 0.8 * 0.5 + 0.5}[product[3]]
        assert terms.of(tuple(product), parse(NOW)).list_price == pytest.approx(float(rate), abs=rounding)


def test_the_open_bookings_are_the_workbooks_and_on_its_sailings(carrier, tmp_path):
    with opened(url := f"sqlite:///{tmp_path / 'flat.db'}") as context:
        load_path(context.ledger, shared_workbook("short-sea"))

    def facts(bookings):
        return sorted((b.reference, b.status, b.containers, b.freight, b.itinerary) for b in bookings)

    assert facts(carrier.bookings) == facts(stored(url)[1]) and len(carrier.bookings) == 414


def test_loading_them_again_changes_nothing(carrier):
    carrier.shell.run("headhaul load exports\nheadhaul audit")
    assert stored(carrier.url) == (carrier.tables, carrier.bookings)
