"""This package makes the tables, figures and HTML page from a run's tables. It runs nothing."""
