from multiprocessing import Pipe

from app.core.jobs import queue
from app.core.jobs.run import Run
from app.planning.forecasts import service


def fit(api):
    """Run a forecast job in this process."""
    assert api.planner.post("/v1/forecasts").status_code == 202
    job = queue.claim(api.context.database, api.context.settings, ["forecast"])
    reader, writer = Pipe(duplex=False)
    with reader, writer:
        return service.run_job(Run(api.context, job, writer))["forecast"]
