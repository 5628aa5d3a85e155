from tests.support.api import tables


def test_an_agent_reads_names_and_no_figures_and_they_follow_the_tables(api):
    assert api.agent.get("/v1/catalogue").json()["currencies"] == ["USD"]
    first, *others = tables()["locations"]
    api.load(
        locations=[first | {"name": "Shanghai"}, *others],
        currencies=[{"currency": "EUR", "date": "2026-01-01", "rate": 1.25}],
    )
    assert api.agent.get("/v1/catalogue").json() == {
        "locations": [
            {"code": "CNSHA", "name": "Shanghai"},
            {"code": "USLAX", "name": None},
            {"code": "VNSGN", "name": None},
        ],
        "equipment": [
            {"code": "22G1", "teu": 1, "reefer": False},
            {"code": "42G1", "teu": 2, "reefer": False},
            {"code": "45R1", "teu": 2, "reefer": True},
        ],
        "classes": ["standard", "flex"],
        "currencies": ["USD", "EUR"],
    }
