"""The stored tables, forecast and market, in the form that the engine takes."""
