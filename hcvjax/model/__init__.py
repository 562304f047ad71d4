"""The model, in pure JAX. Every function describes one replication; `vmap` makes the batches.

Read `step.py` first. Glossary:

person      A slot in the population arrays, for someone present at the start or born later.
step        The days that are settled together: at most as long as an acute infection.
exposure    A clinic visit that infects if the professional is unsafe and saw a carrier that day.
carrier     A living, viraemic person.
roster      The current spells of injecting.
infection   One row of the log. A person who clears or is cured can have several.
course      The days on which an infection enters each stage, drawn whole when it takes hold.
fate        The few days of a course that transmission needs.
reading     The state of the population on a year's first day, after that day's round.
world       What every scenario of a replication shares: its people and its random streams.
"""
