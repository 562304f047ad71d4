"""The answers of dampack, heemod, BCEA, voi and SAVI, where their files are at hand."""

import pandas as pd
import pytest

from hcvjax import economics


def test_frontiers(shared):
    cases = sorted((shared / "cases/icer").glob("*.csv"))
    assert cases
    for case in cases:
        expected = pd.read_csv(case)[
            ["strategy", "cost", "effect", "status", "inc_cost", "inc_effect", "icer"]
        ]
        pd.testing.assert_frame_equal(
            economics.frontier(expected.iloc[:, :3]),
            expected,
            rtol=1e-9,
            atol=0,
            check_dtype=False,
            obj=case.name,
        )


def read(shared, case, *names):
    return [pd.read_csv(shared / f"cases/psa/{case}/{name}.csv") for name in names]


@pytest.mark.parametrize("case", ["bcea_vaccine", "bcea_smoking", "savi_brennan"])
def test_acceptability_evpi_and_pairs(shared, case):
    costs, effects, expected, pairs = read(
        shared, case, "costs", "effects", "expected", "expected_pairwise"
    )
    found = economics.acceptability(costs, effects, expected["wtp"])
    pd.testing.assert_frame_equal(
        found.drop(columns="evpi"),
        expected.drop(columns="evpi"),
        rtol=0,
        atol=1e-12,
        check_dtype=False,
    )
    assert found["evpi"].tolist() == pytest.approx(expected["evpi"].tolist(), rel=1e-8, abs=1e-8)
    found = economics.pairwise(costs, effects, pairs["wtp"], costs.columns[-1])
    pd.testing.assert_frame_equal(found, pairs, rtol=1e-9, check_dtype=False)


def test_evppi_within_3_percent_of_the_evpi(shared):
    costs, effects, parameters, expected = read(
        shared, "savi_brennan", "costs", "effects", "parameters", "expected_evppi"
    )
    for row in expected.itertuples():
        found = economics.evppi(costs, effects, parameters, row.wtp, row.parameters.split("+"))
        assert found == pytest.approx(
            row.evppi, abs=0.03 * economics.evpi(costs, effects, row.wtp)
        ), row
