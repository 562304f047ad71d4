"""Make a report's text, figures and HTML page from a run's tables. Nothing is simulated here."""
