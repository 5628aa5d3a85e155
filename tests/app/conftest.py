from tests.support.api import api, loaded_carrier, planned_carrier, shared_api, unplanned_api  # noqa: F401
