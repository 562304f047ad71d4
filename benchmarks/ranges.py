"""Print how far the ends of a country's ranges move with ten times the simulated people.

The draws' inputs stay the same. A move is a share of the larger run's end, or of a quarter of its
range's width if that is more, since an end near 0 has no size to be judged against.
"""

import argparse
from collections.abc import Iterator

import numpy as np
import pandas as pd

import hcvjax
from hcvjax.outcomes import units
from hcvjax.outcomes.tables import Tables

MOST_MOVE = 0.25
_NEAR_ZERO = 0.25  # An end is near 0 if it is under this share of its range's width.
_NAMED_BY = {"summary": "outcome", "budget": "category", "goals": "goal"}


def _ranges(tables: Tables) -> Iterator[pd.DataFrame]:
    """Yield every range of a run, with counts for the real population."""
    scale = tables["replications"]["real_people_per_simulated"].mean()
    for table in ("summary", "value", "goals", "real", "trajectories", "budget"):
        rows = tables[table]
        for low in rows.filter(regex="ui_low$"):
            names = rows.get(_NAMED_BY.get(table), low.removesuffix("_ui_low"))
            ends = {"low": rows[low], "high": rows[low.replace("_low", "_high")]}
            found = pd.DataFrame(
                {"table": table, "name": names, "policy": rows["treatment"]} | ends
            )
            if table in ("summary", "trajectories"):
                found = found[found["name"] != "real_people_per_simulated"]
                is_a_sum = found["name"].map(_is_of_simulated_people)
                found[["low", "high"]] = found[["low", "high"]].mul(scale**is_a_sum, axis=0)
            yield found


def _is_of_simulated_people(name: str) -> bool:
    others = ("nmb", "qalys_gained", "cost_change", "programme_spending", "burn_in_attempts")
    return units.is_a_sum(name) and not name.endswith(others)


def moves(usual: Tables, larger: Tables) -> pd.DataFrame:
    """Return a row for each range that has a width, with the greater move of its two ends."""
    before, after = (pd.concat(_ranges(x), ignore_index=True) for x in (usual, larger))
    ends, width = after[["low", "high"]], after["high"] - after["low"]
    sizes = np.maximum(ends.abs(), _NEAR_ZERO * width.to_numpy()[:, None])
    move = ((before[["low", "high"]] - ends).abs() / sizes).max(axis=1)
    return after.assign(move=move, is_over=move > MOST_MOVE)[width > 0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("overrides", nargs="*", default=["country=Brazil"])
    overrides = *parser.parse_args().overrides, "study.explain=false"
    usual = hcvjax.run(*overrides)
    size = 10 * usual.config["setting"]["people"]["size"]
    found = moves(usual.tables, hcvjax.run(*overrides, f"setting.people.size={size}").tables)
    columns = {
        "ranges": ("move", "size"),
        "median_move": ("move", "median"),
        "largest_move": ("move", "max"),
        "over_a_quarter": ("is_over", "sum"),
    }
    by_name = found.groupby(["table", "name"]).agg(**columns).query("over_a_quarter > 0")
    for table in (by_name, found.groupby("table").agg(**columns)):
        print(table.round(2).to_string(), end="\n\n")


if __name__ == "__main__":
    main()
