"""What a load of charges, exchange rates or history warns of."""

from app.operations.tables.service import load_rows
from tests.support.api import at

LANE = {"origin": "CNSHA", "destination": "USLAX", "equipment": "42G1"}
PAST = LANE | {"requested": at(-40), "ready": at(-30), "containers": 1, "outcome": "accepted", "rate": 2000}


def warned(api, **tables):
    return [
        (warning["code"], warning["detail"].split()[0])
        for warning in load_rows(api.context.ledger, tables)["warnings"]
    ]


def charge(name, day):
    return {"charge": name, "valid_from": at(day), "amount": 50}


def test_history_older_than_a_charge_is_warned_of_whichever_is_loaded_last(api):
    charges = [charge("THC", 0), charge("BAF", -30), charge("BAF", 0)]
    assert warned(api, charges=charges) == []
    assert warned(api, history=[PAST | {"rate": None}]) == []
    assert warned(api, history=[PAST]) == [("earlier_history", "'THC'")]
    assert warned(api, charges=[*charges, charge("THC", 7), charge("ETS", -5)]) == [
        ("earlier_history", "'ETS'")
    ]
    assert warned(api, charges=[charge("THC", -60)], history=[PAST]) == []


def test_an_exchange_rate_written_the_other_way_round_is_warned_of(api):
    def codes(*rates):
        rows = [{"currency": "NOK", "date": at(day), "rate": rate} for day, rate in enumerate(rates)]
        return [
            code
            for code, _ in warned(api, currencies=[*rows, {"currency": "EUR", "date": at(1), "rate": 1.1}])
        ]

    assert codes(0.09, 0.1) == []
    assert codes(0.09, 11.1) == ["rate_jump"]
