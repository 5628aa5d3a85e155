from app.planning.plans.service import make_and_activate


def test_a_plan_that_was_running_does_not_undo_a_rollback(api):
    good = api.viewer.get("/v1/plans/current").json()["id"]
    make_and_activate(api.context)

    def roll_back(stage, share):
        if stage == "done":
            api.planner.post(f"/v1/plans/{good}/activate")

    assert not make_and_activate(api.context, roll_back)["active"]
    assert api.viewer.get("/v1/plans/current").json()["id"] == good
    assert make_and_activate(api.context)["active"]
