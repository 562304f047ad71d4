"""The model, in pure JAX. Every function describes one replication; `vmap` makes the batches.

Read `step.py` first. It calls on four rooms, each of which imports only from those below it:

accounting  The paper's outcomes estimation module: counts, and time in each stage.
rules       The epidemiology, listed in the paper's order in its own docstring.
state       What the model is given, and what it keeps from step to step.
machinery   Arrays and XLA, with no knowledge of hepatitis.

Each of these words has one meaning here:

person      The number of someone present at the start or born later. Their draws follow from it.
slot        A person's place in the arrays of those who have been met. The directory lists them.
block       Neighbouring people, for whom one row of the panel stands. It is often just one person.
panel       The lives over which sums about the whole population are taken.
step        The days that are settled together: at most as long as an acute infection.
carrier     A living, viraemic person.
visit       A clinic visit that infects if its unsafe professional saw a carrier that day.
spell       A stretch of days on which one person injects. The roster holds the current ones.
contact     A visit or a spell: a chance of infection. Exposure is having one.
log         The table of every infection so far. Nothing is ever removed from it.
infection   One row of the log. A person who clears or is cured can have several.
case        An infection with all its columns: its prognosis, its treatment and its fate.
history     The years that an infection would spend in each stage, drawn whole.
prognosis   The days on which that history reaches its milestones, if there is no cure.
fate        When viraemia ends, and in what, given the care so far.
plan        The days of an infection's diagnosis and of its next course, known ahead.
levers      What a strategy sets: tests, drives, ways into treatment, and prevention.
drive       A campaign that tests a group, working along everyone at a share a year.
course      A course of antivirals.
round       A day of treatment, on an anniversary of the programme's start.
reading     The state of the population on a year's first day, after that day's round.
early death A death from injecting. It comes before the lifespan that all policies share has ended.
horizon     The day on which transmission stops. Lives are followed beyond it.
world       What every policy in a replication shares: its demography, its panel and its draws.
bound       The first day of a stage, or the day after an infection's last stage.
chunk       A fixed number of rows, which one pass of a loop works on together.
lane        One replication's place in a batch.
NEVER       A day later than any other, for an event that does not come. As a row, it means none.

A day named `end_day` or `..._until` is the first on which something no longer holds. The one
exception is `Timeline.end_day`, which is the day of the last round.
"""
