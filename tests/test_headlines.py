"""The headline answers stay as recorded, until a change means to move them.

`python -m tests.test_headlines` writes the record again, and its diff shows what moved.
"""

import json
from pathlib import Path

import pytest

import hcvjax

RECORD = Path(__file__).with_name("headlines.json")
OUTCOMES = ["ask", "dalys", "net_cost"]
SHORT = "replications=48 study.max_trials=12 study.search_replications=12"
# Each has its overrides, its table, and room for other hardware, which rounds differently. That
# flips a few events, and may lead a search to another plan that is as good.
CASES = {
    "country": ("country=Nigeria study.explain=false", "value", 0.01),
    "world": ("study=world study.countries=[Egypt,France,India]", "totals", 0.01),
    "budget": (f"country=Ukraine study=budget study.budget=2e7 {SHORT}", "value", 0.1),
}


def headline(name):
    overrides, table, _ = CASES[name]
    rows = hcvjax.run(*overrides.split()).tables[table].drop_duplicates("treatment")
    kept = OUTCOMES[:2] if name == "budget" else OUTCOMES
    found = rows.set_index("treatment").drop("current", errors="ignore").filter(kept).stack()
    return {" ".join(key): float(f"{x:.4g}") for key, x in found.items()}


@pytest.mark.slow
@pytest.mark.parametrize("name", CASES)
def test_a_headline_answer_is_the_recorded_one(name):
    recorded = json.loads(RECORD.read_text())[name]
    assert headline(name) == pytest.approx(recorded, rel=CASES[name][2])


if __name__ == "__main__":
    RECORD.write_text(json.dumps({x: headline(x) for x in CASES}, indent=2) + "\n")
