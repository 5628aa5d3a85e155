"""Sales' work: referrals that wait, and agents that nothing limits."""

from collections import defaultdict
from collections.abc import Iterator

from sqlalchemy import Connection

import db.referrals
from app.core.ledger.ledger import View
from app.edge.overview.work.items import Item, day, lane
from app.planning.plans.standing import in_words
from engine.base.words import agreeing
from engine.carrier.network import Network


def referrals(connection: Connection, network: Network) -> Iterator[Item]:
    waiting = db.referrals.count_waiting(connection)
    for referral in db.referrals.page(connection, {"status": db.referrals.WAITING}, 0, waiting):
        asked, what = referral.request, "A booking" if referral.amendment is None else "An amendment"
        title = f"{referral.account}: {lane(network, asked['origin'], asked['destination'])}"
        detail = f"{what} outside the account's limits, waiting since {day(referral.referred_at)}."
        yield Item("referral", {"referral": referral.id}, title, detail, asked["freight"])


def unlimited_keys(view: View) -> list[tuple[str, str]]:
    """The name and account of each."""
    return sorted(
        (key["name"], key["account"])
        for key in view.keys.values()
        if key["role"] == "agent" and view.position.accounts.limits(key["account"]) is None
    )


def keys_without_limits(view: View) -> Iterator[Item]:
    by_account = defaultdict(list)
    for name, account in unlimited_keys(view):
        by_account[account].append(name)
    for account, names in by_account.items():
        keys = f"The {agreeing(len(names), 'key', 'keys')} {in_words(names)}"
        detail = f"{keys} can sell at the floor and fill a ship. Give the account a limit."
        yield Item("unlimited_key", {"account": account}, f"Account {account}", detail, None, len(names))
