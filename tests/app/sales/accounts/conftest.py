from tests.support.accounts import limited  # noqa: F401
