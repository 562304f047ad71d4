"""One file for each question. A study has two functions:

plan(config)                   The experiments that need nothing but the configuration.
conclude(job, engine, results) `Findings` from their results, running more experiments if need be.
"""
