"""Reading results in tests."""

from app.edge.audit.checks import audit


def results(api, path="", **query):
    response = api.viewer.get(f"/v1/results{path}", params=query)
    assert response.status_code == 200, response.text
    return response.json()


def post(api, path, body=None):
    response = api.planner.post(path, json=body)
    assert response.is_success, response.text
    return response.json()


def findings(api):
    with api.context.database.read() as connection:
        return audit(connection).findings
