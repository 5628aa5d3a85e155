"""Each kind of job names a function from a `Run` to a JSON result. Only the job's process imports it."""

KINDS: dict[str, str] = {
    "plan": "app.planning.plans.service:run_job",
    "tariff": "app.planning.tariffs.proposals:run_job",
    "valuation": "app.sales.contracts.valuations:run_job",
    "forecast": "app.planning.forecasts.service:run_job",
    "policy": "app.advisory.policies.service:run_job",
    "scenario": "app.planning.scenarios.trial:run_job",
    "pilot": "app.planning.replays.estimate:run_job",
    "replay": "app.planning.replays.service:run_job",
}
