"""A package for each question, with its options, plan, tables and page."""
