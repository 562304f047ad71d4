"""One worker's job: burn-ins for a few replications, then every policy from each."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
from jaxtyping import Int

from hcvjax._errors import HcvjaxError
from hcvjax.engine import translate, valuation
from hcvjax.engine.experiment import Experiment
from hcvjax.engine.kernels import Kernels
from hcvjax.inputs.config import Config
from hcvjax.inputs.policy import camps
from hcvjax.model import census, outcomes, simulation
from hcvjax.model.clock import DAYS_PER_YEAR
from hcvjax.model.parameters import Parameters, Scenario
from hcvjax.model.simulation import Reading
from hcvjax.model.state import State, World

_Lanes = Int[np.ndarray, " lanes"]
_ATTEMPTS_BEFORE_FOCUS = 20


class CapacityExceededError(Exception):
    """The results are void. `args` names the capacities to raise."""


class BurnIns(NamedTuple):
    """On the device, a lane for each replication of a batch, and perhaps spare ones."""

    world: World
    state: State


class Batch:
    """A lane of the kernels holds one (replication, attempt), or one (replication, policy)."""

    def __init__(self, experiment: Experiment, kernels: Kernels) -> None:
        self.experiment, self.kernels = experiment, kernels
        config = experiment.config
        year = (
            config.setting.burn_in_years
            if experiment.reading_year is None
            else experiment.reading_year
        )
        self._start_day = np.int32(year * DAYS_PER_YEAR)
        self._stop_day = np.int32(translate.simulated_years(config) * DAYS_PER_YEAR)
        nobody = camps(config.model_copy(update={"transmission": True}), 0, ())
        self._untreated = self._put(
            translate.scenarios_of([nobody] * kernels.width, kernels.capacity)
        )
        self._scenarios = translate.scenarios_of(experiment.policies, kernels.capacity)
        self._measures = self._put(translate.measures_of(config))
        self._fixed = (
            None
            if experiment.draw
            else self._put(_stack(self._translate([config]) * kernels.width))
        )

    def read(self, replications: Sequence[int]) -> dict[str, np.ndarray]:
        """The reading after each replication's first burn-in."""
        (rows,) = self._in_turns(len(replications))
        _, reading = self._burn_in([(replications[row], 0) for row in rows])
        return {"reading": np.stack(reading, axis=1)[: len(replications)].astype(np.int64)}

    def find_burn_ins(self, replications: Sequence[int], kept: dict[int, int]) -> BurnIns:
        """Each replication's first attempt inside the survey's interval, noted in `kept`."""
        setting, width = self.experiment.config.setting, self.kernels.width
        low, high = setting.antibody_interval or (0.0, 1.0)
        untried = {replication: kept.get(replication, 0) for replication in replications}
        found: BurnIns | None = None
        misses: list[float] = []
        while untried:
            jobs = _next_attempts(untried, width)
            burn_ins, reading = self._burn_in(jobs)
            prevalence = reading.antibody / np.maximum(reading.alive, 1)
            row = np.full(width, width)
            for lane, (replication, attempt) in enumerate(jobs):
                if replication not in untried:
                    continue
                if low <= prevalence[lane] <= high:
                    row[lane], kept[replication] = replications.index(replication), attempt
                    del untried[replication]
                    continue
                misses.append(prevalence[lane])
                untried[replication] = attempt + 1
                if attempt + 1 >= setting.burn_in.max_attempts:
                    raise _never_inside(low, high, attempt + 1, misses)
            if np.array_equal(row, np.arange(width)):
                found = burn_ins
            elif row.min() < width:
                found = _place(found or burn_ins, row, burn_ins)
        assert found is not None
        return found

    def simulate(
        self, replications: Sequence[int], attempts: Sequence[int], burn_ins: BurnIns
    ) -> dict[str, np.ndarray]:
        """Every policy from each burn-in, valued."""
        run, policies, count = self.kernels, self.experiment.policies, len(replications)
        configs = [
            self.experiment.config_of(*job) for job in zip(replications, attempts, strict=True)
        ]
        drawn = [] if self._fixed else self._translate(configs)

        def parameters_of(rows: _Lanes) -> Parameters:
            return self._fixed or _stack([drawn[row] for row in rows])

        timeline = parameters_of(self._in_turns(count)[0]).timeline
        people = _on_host(run(census.take_census, timeline, self._measures, burn_ins.world.people))
        tallies = []
        for jobs in self._in_turns(count * len(policies)):
            rows, policy = np.divmod(jobs, len(policies))
            parameters, (world, state) = parameters_of(rows), _select(burn_ins, rows)
            scenario = Scenario(*(column[policy] for column in self._scenarios))
            state, _ = self._advance(
                parameters, world, state, scenario, self._start_day, self._stop_day
            )
            tallies.append(
                _on_host(run(outcomes.tally, parameters, self._measures, world, state, scenario))
            )

        by_job = _joined([people], (count,)), _joined(tallies, (count, len(policies)))
        values = valuation.value(configs, policies, *by_job)
        return {**values, "attempts": np.asarray(attempts) + 1}

    def _burn_in(self, jobs: Sequence[tuple[int, int]]) -> tuple[BurnIns, Any]:
        experiment = self.experiment
        parameters = self._fixed or _stack(
            self._translate([experiment.config_of(*job) for job in jobs])
        )
        identity = np.array([(experiment.config.seed, *job) for job in jobs], np.uint32)
        world, state, overflow = self.kernels(simulation.begin, parameters, identity)
        if names := [name for name, flag in _on_host(overflow)._asdict().items() if flag.any()]:
            raise CapacityExceededError(*names)
        state, reading = self._advance(
            parameters, world, state, self._untreated, np.int32(0), self._start_day
        )
        return BurnIns(world, state), reading

    def _advance(self, *arguments: Any) -> tuple[State, Reading]:
        state, reading = self.kernels(simulation.advance, *arguments)
        reading, capacity = _on_host(reading), self.kernels.capacity
        if reading.log_end.max() + capacity.chunk > capacity.infections:
            raise CapacityExceededError("infections")
        return state, reading

    def _translate(self, configs: Sequence[Config]) -> list[Parameters]:
        return [translate.parameters_of(config, self.kernels.capacity) for config in configs]

    def _in_turns(self, jobs: int) -> list[_Lanes]:
        """The jobs of each call to a kernel. Spare lanes repeat the last job."""
        width = self.kernels.width
        return [np.minimum(first + np.arange(width), jobs - 1) for first in range(0, jobs, width)]

    def _put(self, tree: Any) -> Any:
        return jax.device_put(tree, self.kernels.device)


def _next_attempts(untried: dict[int, int], lanes: int) -> list[tuple[int, int]]:
    """Spare lanes try later attempts ahead of need; that never changes which one is kept."""
    stubborn = max(untried, key=lambda replication: untried[replication])
    # If the interval is out of reach, following one replication to its limit shows it soonest.
    turns = [stubborn] if untried[stubborn] >= _ATTEMPTS_BEFORE_FOCUS else list(untried)
    jobs = (divmod(lane, len(turns)) for lane in range(lanes))
    return [(turns[turn], untried[turns[turn]] + ahead) for ahead, turn in jobs]


def _never_inside(low: float, high: float, attempts: int, misses: list[float]) -> HcvjaxError:
    return HcvjaxError(
        f"setting.burn_in.antibody_interval: none of a replication's {attempts} burn-ins ended "
        f"between {low:.2%} and {high:.2%} (their median was {np.median(misses):.2%}); run "
        "study=calibrate, widen the interval, or set it to null"
    )


def _on_host(tree: Any) -> Any:
    return jax.tree.map(np.asarray, tree)


def _stack(each: Sequence[Parameters]) -> Parameters:
    return jax.tree.map(lambda *values: np.array(values), *each)


def _joined(turns: list[Any], shape: tuple[int, ...]) -> Any:
    """The results of several turns by job, without the spare lanes."""
    return jax.tree.map(
        lambda *x: np.concatenate(x)[: np.prod(shape)].reshape(*shape, *x[0].shape[1:]), *turns
    )


def _select(tree: Any, rows: _Lanes) -> Any:
    is_all = np.array_equal(rows, np.arange(len(jax.tree.leaves(tree)[0])))
    return tree if is_all else _gather(tree, rows)


@jax.jit
def _gather(tree: Any, rows: jax.Array) -> Any:
    return jax.tree.map(lambda x: x[rows], tree)


@jax.jit
def _place(tree: Any, rows: jax.Array, new: Any) -> Any:
    return jax.tree.map(lambda x, part: x.at[rows].set(part, mode="drop"), tree, new)
