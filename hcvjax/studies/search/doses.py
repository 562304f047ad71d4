"""Sum up a plan's yearly levers as doses, from which an emulator learns.

Levers of care act only together: a test cures nobody unless it is confirmed, and treatment started.
So beside each lever's own doses there are those of a sketch of the cascade of care. The sketch need
not be right, since the trials decide what each dose is worth.
"""

import numpy as np
from jaxtyping import Float

from hcvjax.studies.search.box import Box, Positions

Doses = Float[np.ndarray, "groups plans doses"]
Yearly = Float[np.ndarray, "*pools plans years"]
_MEMORY_YEARS = 3  # An effect that lags or fades is averaged over about so long.
_RENEWED = 0.2  # In an open pool, this share is replaced by new infections each year.
_OF_THE_CASCADE = (
    "tests_per_person_year",
    "confirmation_probability",
    "start_probability",
    "return_per_year",
)


def doses_of(box: Box, positions: Positions, years: int, *, is_rare: bool = False) -> Doses:
    """Return each lever's doses until a year, and then the cascade's. None is under 0.

    If the outcome is rare, care acts through the cascade alone. Doses of its own would let an
    emulator credit a lever with the luck of a few simulated people.
    """
    amounts = dict(zip(box.moved, box.amounts(positions, years).swapaxes(0, 1), strict=True))
    keys = {name: box.levers[name].parts for name in box.moved}
    drives = {x[:-1]: x for x in keys.values() if x[-1] == "share_per_year"}
    ages = {keys[x][:-1]: amounts[x][:, :1] for x in box.moved if box.levers[x].is_age}

    def by_age(drive: tuple[str, ...], doses: Yearly) -> Yearly:
        """A drive's ages scale what it does, and do nothing by themselves."""
        return np.hstack([doses, *(doses * ages[drive] ** x for x in (1, 2) if drive in ages)])

    groups = []
    for name, key in keys.items():
        is_sketched = key[0] in _OF_THE_CASCADE or key[:-1] in drives
        if not (is_sketched and (is_rare or box.levers[name].is_age)):
            x = amounts[name]
            bent = x[:, -1] ** 3, -np.expm1(-x.sum(axis=-1) / 2)
            groups.append(by_age(key[:-1], np.column_stack([_in_time(x), x[:, 0], *bent])))
    paces = [box.yearly(positions, x, years) for x in drives.values()]
    cured = _in_time(_cured(box, positions, years, paces))
    called_back, routinely, *by_drive = np.concatenate([*cured], axis=-1)
    added = (by_age(name, x - routinely) for name, x in zip(drives, by_drive, strict=True))
    groups.append(np.hstack([called_back, routinely, *added]))
    doses = np.zeros((len(groups), len(positions), max(x.shape[1] for x in groups)))
    for padded, own in zip(doses, groups, strict=True):
        padded[:, : own.shape[1]] = own
    return doses


def _in_time(values: Yearly) -> Float[np.ndarray, "*pools plans 3"]:
    """Return the last value, the mean of recent ones, and the mean of all."""
    years = np.arange(values.shape[-1])
    weights = np.column_stack([years == years[-1], np.exp(years / _MEMORY_YEARS), years >= 0])
    return np.asarray(values @ (weights / weights.sum(axis=0)))


def _cured(box: Box, positions: Positions, years: int, paces: list[Yearly]) -> Yearly:
    """Return the share cured of the diagnosed, of the rest, and of those in each drive's group.

    The first axis has a closed pool and an open one.
    """
    testing, confirming, starting, returning = (
        box.yearly(positions, (x,), years) for x in _OF_THE_CASCADE
    )
    missed = np.exp(-testing * box.routine_yield_ratio * confirming)
    still_missed = np.tile(missed, (2, 2 + len(paces), 1, 1))
    for pool, pace in enumerate(paces, 2):
        # A drive meets only new people until it has been through them once.
        first = np.diff(np.minimum(pace.cumsum(-1), 1), prepend=0)
        found_before = (first * confirming).cumsum(-1) - first * confirming
        still_missed[0, pool] *= 1 - first * confirming / np.maximum(1 - found_before, 1e-9)
        still_missed[0, pool] *= np.exp(-(pace - first) * confirming)
        still_missed[1, pool] *= np.exp(-pace * confirming)
    renewed = np.array([0, _RENEWED])[:, None, None]
    staying = np.exp(-returning)
    unaware, waiting = np.zeros((2, *still_missed.shape[:-1]))
    waiting[:, 0] = unaware[:, 1:] = 1
    cured = []
    for year in range(years):
        found = unaware * (1 - still_missed[..., year])
        waiting = (waiting + found * (1 - starting[:, year])) * staying[:, year] * (1 - renewed)
        unaware = (unaware - found) * (1 - renewed) + renewed
        cured.append(1 - unaware - waiting)
    return np.stack(cured, axis=-1)
