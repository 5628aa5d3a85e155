"""Creating and revoking keys. Both go through the ledger, whose event tells every process."""

import secrets

import db.keys
from app.core.keys.roles import ROLES, digest
from app.core.ledger.ledger import Ledger
from app.core.ledger.txn import Txn
from app.kit.problems import Problem


def create_key(ledger: Ledger, name: str, role: str, account: str | None = None) -> str:
    """Return the new key. It is never shown again. An agent's account defaults to its name."""
    _check(name, role, account)
    if role == "agent" and account is None:
        account = name
    key = "hh_" + secrets.token_urlsafe(32)
    holder = {"name": name, "role": role, "account": account}

    def write(txn: Txn) -> None:
        if any(found["name"] == name for found in db.keys.live(txn.connection).values()):
            mend = "Revoke it first, or choose another name."
            raise Problem(409, "key_exists", f"A key named {name!r} is in force.", "name", mend)
        db.keys.add(txn.connection, {**holder, "digest": digest(key), "created_at": txn.now})
        txn.record("keys.changed", f"key:{name}", {**holder, "revoked": False})

    ledger.write_sync(write)
    return key


def revoke_key(ledger: Ledger, name: str) -> None:
    def write(txn: Txn) -> None:
        if not name.isprintable() or not db.keys.revoke(txn.connection, name, txn.now):
            mend = "`headhaul keys list` shows the names."
            raise Problem(404, "not_found", f"No key named {name!r} is in force.", "name", mend)
        txn.record("keys.changed", f"key:{name}", {"name": name, "revoked": True})

    ledger.write_sync(write)


def _check(name: str, role: str, account: str | None) -> None:
    for field, text in (("name", name), ("account", account)):
        if text is not None and not (0 < len(text) <= 64 and text.isprintable() and text == text.strip()):
            detail = f"The {field} must be 1 to 64 printable characters, with no space at either end."
            raise Problem(422, "invalid_request", detail, field)
    if role not in ROLES:
        raise Problem(
            422, "invalid_request", f"There is no role {role!r}.", "role", f"Use {', '.join(ROLES)}."
        )
    if account is not None and role != "agent":
        detail = f"A {role} key is not limited to one account."
        raise Problem(
            422, "invalid_request", detail, "account", "Leave out --account, or use the role agent."
        )
