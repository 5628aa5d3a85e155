import pytest

from app.planning.plans.service import make_and_activate
from tests.support.api import open_api
from tests.support.empties import needy_tables


@pytest.fixture(scope="session")
def needy_carrier(databases, loaded_carrier):
    url = databases.copy(loaded_carrier[0])
    with open_api(url, loaded_carrier[1]) as api:
        api.load(**needy_tables())
        make_and_activate(api.context)
    return url, loaded_carrier[1]
