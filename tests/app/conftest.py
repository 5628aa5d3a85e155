from tests.support.aged import backlog, backlog_carrier, long_carrier, retired, retired_carrier  # noqa: F401
from tests.support.api import api, loaded_carrier, planned_carrier, shared_api, unplanned_api  # noqa: F401
from tests.support.ranges import range_carrier, ranged  # noqa: F401
from tests.support.trading import trading_carrier  # noqa: F401
