"""Changes to the network and what follows from them: tables, disruptions, rolls and actuals."""
