"""JSON that SQLite stores compressed. Any JSON column reads either form."""

import zlib
from typing import Any

import orjson

_WINDOW_BITS = 13

# Text that a booking's event is likely to repeat. Stored rows depend on every byte, so never edit it.
_USUAL = (
    b'"offers":[{"floors":["quoted_at":"expires_at":"advice":{"decision":"reject","reason":"below_floor"'
    b'"status":"cancelled""status":"rejected""actuals":[{"kind":"departure","at":""refusals":0.0}},"teu":{}'
    b'{"seq":1,"id":"bk_","version":1,"status":"confirmed","mode":"decide","account":null,"customer":null,'
    b'"reference":null,"origin":"","destination":"","class":"standard","ready":17,"arrive_by":null,"cargo":'
    b'[{"equipment":"42G1","containers":1,"weight_t":10.0,"rate":1,"shipper_owned":false,"leased":0,'
    b'"at_list":false}],"containers":1,"freight":".0000","decision":"accept","reason":null,"itinerary":"",'
    b'"pinned":false,"quote":null,"contract":null,"grounds":{"itinerary":{"id":"","departure":"20:00:00Z",'
    b'"arrival":"20:00:00Z","rides":[{"vessel":"","voyage":"","origin":"","destination":"","departure":"20'
    b':00:00Z"}]},"economics":{"handling_cost":0.0,"slot_cost":0.0,"box_cost":0.0,"credit":0.0,"floor":0.0},'
    b'"currency":"USD","alternatives":[{"itinerary":{"id":"Z"}]},"rates":[]}],"plan":{"id":"plan_",'
    b'"stale":false,"basis":"plan"}},"requested_at":17,"updated_at":17,"cancelled_at":null,"list_prices":{'
    b'"45G1":1},"costs":{"each":{"22G1":{"handling":0.0,"leases":0.0,"slot_cost":0.0,"box_cost":0.0}},"teu":'
    b'{"42G1":2},"short_shipped":0,"overrides":[],"advice":null,"advice_gap":null},"pricing":null}'
)


def pack(text: str) -> bytes:
    packer = zlib.compressobj(wbits=_WINDOW_BITS, memLevel=5, zdict=_USUAL)
    return packer.compress(text.encode()) + packer.flush()


def load(stored: str | bytes) -> Any:
    if not isinstance(stored, bytes):
        return orjson.loads(stored)
    unpacker = zlib.decompressobj(_WINDOW_BITS, _USUAL)
    try:
        text = unpacker.decompress(stored)
    except zlib.error as error:
        raise ValueError(f"a packed value is damaged ({error})") from error
    return orjson.loads(text)
