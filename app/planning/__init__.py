"""Looking ahead: plans, forecasts, tariffs, replays and legs."""
