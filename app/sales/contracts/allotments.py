"""Keeps each allotment's holds level with its bookings, the schedule and the terms. Runs under the lock."""

from collections.abc import Sequence
from dataclasses import replace

import db.contracts
from app.core.ledger.txn import Txn
from app.sales.contracts.state import State, holds_of, lanes_of, unused_kg
from app.sales.orders.answers import sailing_json
from db.contracts import Allotment, Contract
from engine.carrier.holds import Hold
from engine.carrier.orders import Itinerary
from engine.pricing.commitment import teu_of
from engine.pricing.contracts import Placed, Standing, place
from engine.pricing.holding import Room, growth


def state_of(txn: Txn, contract_id: str) -> State:
    contract = db.contracts.get(txn.connection, contract_id)
    assert contract is not None
    return State(contract, txn.network, txn.now)


def _running(txn: Txn) -> list[State]:
    """Without any, no network is built under the lock."""
    return [state_of(txn, row.id) for row in db.contracts.running(txn.connection, txn.now)]


def rehold(
    txn: Txn, state: State, row: Allotment, sailings: Sequence[Itinerary], gross_kg: int, **more: str
) -> None:
    """Store an allotment, holding its `unused` on these sailings. If nothing differs, nothing is written."""
    holds = state.holds(sailings, row.unused, gross_kg)
    stored = next((old for old in state.contract.allotments if old.id == row.id), None)
    if row == stored and holds == holds_of(row):
        return
    if stored is None:
        txn.insert(db.contracts.allotments, db.contracts.ALLOTMENT_CODEC.row(row))
    else:
        db.contracts.update_allotment(txn.connection, row)
    kind = "disrupted" if not holds else "changed" if row.holds else "held"
    available = state.terms.most_containers(row.unused, state.network) if holds else 0
    data = {"id": row.id, "contract": row.contract, "available": available}
    data |= {"quantity": row.quantity, "unused": row.unused, **more}
    txn.record(f"allotment.{kind}", row.id, data, state.contract.account, holds, new=stored is None)


def release(txn: Txn, contract: Contract, row: Allotment, time: int) -> None:
    db.contracts.update_allotment(txn.connection, replace(row, released_at=time))
    data = {"id": row.id, "available": 0, "quantity": row.quantity, "unused": row.unused}
    txn.record("allotment.released", row.id, data, contract.account, [])


def redraw(txn: Txn, contract_id: str, before: Sequence[Hold], after: Sequence[Hold]) -> None:
    """Take from the allotments, or give back, what one booking has just gained or given up."""
    state = state_of(txn, contract_id)
    for row in state.contract.allotments:
        names = lanes_of(row)
        given, taken = ([hold for hold in holds if hold.itinerary in names] for holds in (before, after))
        if (given or taken) and (sailings := state.sailings(row)):
            booked = state.booked(row)
            unused = row.unused + state.count(given) - state.count(taken)
            kg = unused_kg(row) + sum(h.gross_kg for h in given) - sum(h.gross_kg for h in taken)
            # Cargo beyond the allotment took nothing from it, and so gives nothing back.
            unused = max(min(round(unused, 6), state.most_unused(row)), 0)
            kg = max(min(kg, row.gross_kg - sum(cargo.gross_kg for cargo in booked)), 0)
            rehold(txn, state, replace(row, unused=unused), sailings, kg)


def cut(txn: Txn, allotment_id: str, cause: str, kept: Sequence[Hold], held: Hold | None = None) -> None:
    """Take space from one week. Its lanes that lost no call and no leg stand, as do the other weeks.

    A roll plan leaves `kept` of the one hold `held`. The quantity is shared, so a part cut is cut for all.
    """
    state = state_of(txn, allotment_id.rpartition(".")[0])
    row = next(row for row in state.contract.allotments if row.id == allotment_id)
    network, sailings, kg = state.network, state.sailings(row), unused_kg(row)
    if kept:
        teu = teu_of(kept[0].equipment, kept[0].containers, network)
        row = replace(row, unused=min(row.unused, teu // state.terms.slots_teu(1, network)))
        kg = min(kg, kept[0].gross_kg)
    elif held:
        lost = set(network.legs_of(held.itinerary))
        sailings = [sailing for sailing in sailings if lost.isdisjoint(network.legs_of(sailing.id))]
    # Marked, so that a lane does not come back unheld when its call does.
    names = {sailing.id for sailing in sailings}
    row = replace(row, lost=[name for name in lanes_of(row) if name not in names])
    rehold(txn, state, row, sailings, kg, cause=cause)


def release_lapsed(txn: Txn) -> None:
    """Drop the holds that have lapsed. Due before a retiming, which could revive one whose space is sold."""
    for state in _running(txn):
        for row in state.contract.allotments:
            if state.is_held(row):
                if not all(map(txn.position.allotments.is_live, holds_of(row))):
                    rehold(txn, state, row, state.sailings(row), unused_kg(row))
            elif row.holds and (time := state.release_at(row)):
                release(txn, state.contract, row, time)


def fill(txn: Txn, state: State) -> list[Placed]:
    """Hold the weeks and lanes that have no sailing yet, where there is now one with room."""
    terms, rows = state.terms, {row.week: row for row in state.contract.allotments if row.quantity}
    wanted: dict[int, Standing | None] = {}
    for week in range(1, terms.weeks + 1):
        if (row := rows.get(week)) is None:
            wanted[week] = None
        elif len(row.itineraries) < len(terms.lanes) and (sailings := state.sailings(row)):
            wanted[week] = Standing(set(lanes_of(row).values()), sailings, row.unused, unused_kg(row))
    taken = {name for row in rows.values() for name in lanes_of(row)}
    placed = place(txn.desk, terms, txn.now, wanted, taken) if wanted else []
    for week, sailings, _ in placed:
        if sailings and (row := rows.get(week)):
            wider = replace(row, others=[*row.others, *map(sailing_json, sailings)])
            rehold(txn, state, wider, [*state.sailings(row), *sailings], unused_kg(row))
        elif sailings:
            open_week(txn, state, week, sailings)
    return placed


def open_week(txn: Txn, state: State, week: int, sailings: Sequence[Itinerary]) -> None:
    """Each week is a subject of its own, so that losing one call costs only that week's space."""
    first, *others = map(sailing_json, sailings)
    quantity, contract_id = state.terms.quantity, state.contract.id
    row = Allotment(
        id=f"{contract_id}.{week}",
        contract=contract_id,
        week=week,
        itinerary=first,
        others=others,
        gross_kg=state.terms.gross_kg(state.network),
        quantity=quantity,
        unused=quantity,
    )
    booked = state.booked(row)  # by override, or before the term was cut short
    kg = max(row.gross_kg - sum(cargo.gross_kg for cargo in booked), 0)
    rehold(txn, state, replace(row, unused=state.most_unused(row)), sailings, kg)


def resize(txn: Txn, was: State, state: State) -> list[Placed]:
    """Bring the open allotments to amended terms. Gives the weeks that have no room to grow."""
    network, terms, full = state.network, state.terms, []
    same_measure = (terms.teu is None) == (was.terms.teu is None)
    scale = 1 if same_measure else was.terms.slots_teu(1, network) / terms.slots_teu(1, network)
    for row in was.contract.allotments:
        if not (sailings := was.sailings(row)):
            continue
        if row.week > terms.weeks:
            release(txn, state.contract, replace(row, quantity=0, unused=0), txn.now)
            continue
        # What the carrier took from this week stays taken.
        booked = was.booked(row)
        booked_kg = sum(cargo.gross_kg for cargo in booked)
        lost = max(row.quantity - was.count(booked) - row.unused, 0) * scale
        lost_kg = max(row.gross_kg - booked_kg - unused_kg(row), 0)
        unused = max(round(terms.quantity - state.count(booked) - lost, 6), 0)
        resized = replace(row, quantity=terms.quantity, unused=unused, gross_kg=terms.gross_kg(network))
        kg = max(resized.gross_kg - booked_kg - lost_kg, 0)
        before = was.holds(sailings, row.unused, unused_kg(row))
        if Room(txn.position).has(growth(before, state.holds(sailings, unused, kg), network)):
            rehold(txn, state, resized, sailings, kg)
        else:
            full.append(Placed(row.week, [], "no_space"))
    return full


def review(txn: Txn) -> None:
    """Bring every contract's holds up to today's tables and fitted use."""
    for state in _running(txn):
        for row in state.contract.allotments:
            if sailings := state.sailings(row):
                rehold(
                    txn,
                    state,
                    replace(row, unused=min(row.unused, state.most_unused(row))),
                    sailings,
                    unused_kg(row),
                )
        if txn.plan is not None:
            fill(txn, state_of(txn, state.contract.id))
