"""Time a command's first experiments warm, and print as JSON how full their batches were.

`python -m benchmarks.batches [-m] OVERRIDE...` also gives the floor. That is, for each step of a
batch, the longer of two times: its launches at their least cost, and the bytes that it must move at
the device's bandwidth. Both costs are measured in the same process.
"""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from benchmarks.gpu import step_costs
from hcvjax.engine import hardware, kernels, pieces
from hcvjax.engine.lanes import Lanes
from hcvjax.engine.runner import Engine
from hcvjax.inputs.sweeps import expand
from hcvjax.model.state.parameters import Capacity
from hcvjax.model.state.records import Spells
from hcvjax.running.job import load

_CALLS = 3  # The first compiles, and on a GPU the second builds its graphs.
_LAUNCHES_TIMED = 1000
_WORDS_COPIED = 2**27


def _least_seconds(function: Callable[[jax.Array], jax.Array], argument: jax.Array) -> float:
    compiled = jax.jit(function, donate_argnums=0)
    seconds = []
    for _ in range(_CALLS + 2):
        start = time.perf_counter()
        argument = jax.block_until_ready(compiled(argument))
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def _launch_seconds() -> float:
    def one_after_another(x: jax.Array) -> jax.Array:
        for _ in range(_LAUNCHES_TIMED):
            x = jax.lax.optimization_barrier(x * x + 1)
        return x

    return _least_seconds(one_after_another, jnp.ones(32, jnp.int32)) / _LAUNCHES_TIMED


def _bytes_per_second() -> float:
    words = jnp.zeros(_WORDS_COPIED, jnp.int32)
    return 2 * words.nbytes / _least_seconds(lambda x: x + 1, words)


def _bytes_of_a_step(capacity: Capacity) -> int:
    """A step writes and reads its contacts. With care it also reads the log's planned days."""
    contacts = capacity.visits + capacity.starts + capacity.spells
    return 4 * (2 * len(Spells._fields) * contacts + capacity.infections * capacity.has_care)


def measure(*overrides: str) -> dict[str, Any]:
    jobs = [load(*x) for x in expand([x for x in overrides if x != "-m"])]
    steps: list[tuple[kernels.Kernels, int]] = []
    lanes_used: list[tuple[int, int]] = []
    run, policies = kernels.Kernels.run, Lanes.policies

    def counting_steps(self: kernels.Kernels, kernel: Any, *arguments: Any) -> Any:
        if kernel is kernels.ADVANCE:
            timeline, *_, first_day, last_day = arguments
            steps.append((self, int((last_day - first_day) // timeline.step_days) + 1))
        return run(self, kernel, *arguments)

    def counting_lanes(self: Lanes, turn: int) -> Any:
        if turn == 0:
            wanted = sum(x.piece.policies for x in self.attempts)
            lanes_used.append((wanted, self.turns * len(self.attempt_by_lane)))
        return policies(self, turn)

    kernels.Kernels.run, Lanes.policies = counting_steps, counting_lanes  # type: ignore[assignment,method-assign]
    for _ in range(_CALLS):
        steps.clear()
        lanes_used.clear()
        pieces.kept_attempts.cache_clear()
        start = time.perf_counter()
        Engine().simulate_all([job.study.plan(job.config)[0] for job in jobs])
        seconds = time.perf_counter() - start

    launch, bandwidth = _launch_seconds(), _bytes_per_second()
    floor_of = {
        x: max(
            step_costs(str(x.prepare(kernels.ADVANCE.name).result().as_text()))["launches"]
            * launch,
            x.shape.lanes * _bytes_of_a_step(x.shape.capacity) / bandwidth,
        )
        for x in dict(steps)
    }
    wanted, offered = np.sum(lanes_used, axis=0)
    found = hardware.detect()
    return {
        "device": found.describe(),
        "replications": jobs[0].config.replications,
        "seconds": seconds,
        "floor_seconds": sum(floor_of[x] * count for x, count in steps) / len(found.devices),
        "lanes": max(x.shape.lanes for x in floor_of),
        "filled": float(wanted / offered),
    }


if __name__ == "__main__":
    print(json.dumps(measure(*sys.argv[1:])))
