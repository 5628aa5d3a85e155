"""The keys in force, held by each process."""

import asyncio

import db.keys
from app.keys.roles import Principal, digest
from db.database import Database


class KeyCache:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._holders: dict[str, Principal] = {}
        self._seq = -1
        self._loading = asyncio.Lock()

    async def holder(self, key: str, keys_seq: int) -> Principal | None:
        """Who holds a key, as of the `keys.changed` event numbered `keys_seq` or later."""
        if self._seq < keys_seq:
            async with self._loading:
                if self._seq < keys_seq:
                    self._holders = await asyncio.to_thread(self._load)
                    self._seq = keys_seq
        return self._holders.get(digest(key))

    def _load(self) -> dict[str, Principal]:
        with self._database.read() as connection:
            return {hashed: Principal(**holder) for hashed, holder in db.keys.live(connection).items()}
