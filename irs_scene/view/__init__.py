"""Pictures, charts, the window and the report, all drawn from results."""
