"""Each kind of job names a function from a `Run` to a JSON result. Only the job's process imports it."""

KINDS: dict[str, str] = {
    "plan": "app.plans.service:run_job",
    "tariff": "app.tariffs.proposals:run_job",
    "valuation": "app.contracts.valuations:run_job",
    "forecast": "app.forecasts.service:run_job",
    "policy": "app.policies.service:run_job",
    "replay": "app.replays.service:run_job",
}
