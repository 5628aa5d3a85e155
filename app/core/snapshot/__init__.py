"""The stored tables and forecast, in the form that the engine takes."""
