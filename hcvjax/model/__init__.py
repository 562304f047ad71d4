"""The model, in pure JAX. Every function describes one replication; `vmap` makes the batches.

Read `step.py` first. `machinery/` holds all that is not epidemiology. Glossary:

person      A slot in the population arrays, for someone present at the start or born later.
step        The days that are settled together: at most as long as an acute infection.
carrier     A living, viraemic person.
exposure    A clinic visit that infects if its unsafe professional saw a carrier that day.
spell       A stretch of days on which one person injects. The roster holds the current ones.
contact     An exposure or a spell: a chance of infection.
infection   One row of the log. A person who clears or is cured can have several.
history     The years that an infection would spend in each stage, drawn whole.
prognosis   The few days of a history that care needs.
course      The days on which it enters each stage: its history, cut short by a cure or by death.
fate        The few days of a course that transmission needs.
round       A day of treatment, on an anniversary of the programme's start.
reading     The state of the population on a year's first day, after that day's round.
world       What every policy in a replication shares: its people and its random streams.
"""
