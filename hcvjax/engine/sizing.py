"""Pick the shape of an experiment's kernels, and check that it fits in memory.

It prefers a shape that is compiled already.
"""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import wraps
from weakref import WeakKeyDictionary

from hcvjax._errors import HcvjaxError
from hcvjax.engine import capacity as capacities
from hcvjax.engine import hardware, host, kernels
from hcvjax.engine.kernels import Shape
from hcvjax.model.state.parameters import Capacity
from hcvjax.setup.experiment import Case, Experiment

# These are rough allowances for the results of one replication and policy. A year's row holds under
# fifty numbers of 8 bytes, and what is not yearly counts as some more rows.
_BYTES_PER_RESULT_ROW = 400
_OTHER_RESULT_ROWS = 20
_BYTES_PER_KEPT_YEAR = 3  # About one kept outcome in three has a number for each year.

# Every run in a process shares these capacities, so that a sweep or a notebook compiles once.
reserved: list[Capacity] = []
# The shapes for which capacities were chosen, whether or not they are compiled yet.
_promised: set[Shape] = set()


def _once(function: Callable[[Experiment], Capacity]) -> Callable[[Experiment], Capacity]:
    """Remember a function's result for as long as its experiment lives."""
    found: WeakKeyDictionary[Experiment, Capacity] = WeakKeyDictionary()

    @wraps(function)
    def remembering(experiment: Experiment) -> Capacity:
        return found.get(experiment) or found.setdefault(experiment, function(experiment))

    return remembering


@_once
def need_of(experiment: Experiment) -> Capacity:
    """Return the least capacity that an experiment needs, on any machine."""
    cases = [Case(x, experiment.policies) for x in (experiment.config, *experiment.room_for)]
    return capacities.widest(map(capacities.needed_by, cases))


@_once
def room_for(experiment: Experiment) -> Capacity:
    """Return the capacity to compile for an experiment, if no kernels at hand will serve."""
    return capacities.roomy_for(experiment.case)


def reserve(experiments: Iterable[Experiment]) -> list[Capacity]:
    """Choose and return a capacity for each experiment, so that as little as possible is compiled.

    One that is at hand is taken if it serves. A new one is widened to serve the other experiments
    too, as far as that wastes little.
    """
    wanted = [(x, need_of(x), room_for(x)) for x in experiments]
    stored = _stored_shapes() if any(x.config.engine.compile_cache for x, *_ in wanted) else []
    chosen = []
    for experiment, need, roomy in wanted:
        serving = _serving(experiment, stored)
        if serving is None:
            new = capacities.widest([need, roomy])
            for _, other, _ in wanted:
                if capacities.serves(wider := capacities.widest([new, other]), need, roomy):
                    new = wider
            serving = new if _fits(experiment, new) else need
        if serving not in reserved:
            reserved.append(serving)
        with suppress(HcvjaxError):  # The run itself will say that it does not fit.
            _promised.add(layout_of(experiment, serving)[1])
        chosen.append(serving)
    return chosen


def start_loading(experiment: Experiment, *, compile_too: bool) -> None:
    """Start loading, in the background, the kernels that an experiment will use.

    Kernels that are not in the compile cache are started only with `compile_too`.
    """
    if compile_too or _serving(experiment, _stored_shapes()):
        _, shape = layout_of(experiment, reserve([experiment])[0])
        kernels.kernels_for(experiment.config, shape, hardware.detect().devices[0])


def _stored_shapes() -> list[Shape]:
    return list(kernels.stored_shapes(hardware.detect().devices[0]))


def _serving(experiment: Experiment, stored: list[Shape]) -> Capacity | None:
    """Return the first capacity at hand that serves the experiment and fits this machine.

    This process's own come first, and then those in the compile cache from the smallest up. One
    that was chosen only for another number of lanes is left out, as it would save nothing.
    """
    need, roomy = need_of(experiment), room_for(experiment)
    stored = stored if experiment.config.engine.compile_cache else []
    known = {*stored, *_promised}

    def saves_compiling(capacity: Capacity) -> bool:
        shapes = {x for x in known if x.capacity == capacity}
        return not shapes or layout_of(experiment, capacity)[1] in shapes

    at_hand = [*reserved, *sorted((x.capacity for x in stored), key=capacities.bytes_per_lane)]
    large_enough = (x for x in at_hand if capacities.serves(x, need, roomy))
    return next((x for x in large_enough if _fits(experiment, x) and saves_compiling(x)), None)


def _fits(experiment: Experiment, capacity: Capacity) -> bool:
    """Say whether this machine can simulate the experiment with this capacity."""
    try:
        layout_of(experiment, capacity)
    except HcvjaxError:
        return False
    return True


def layout_of(
    experiment: Experiment, capacity: Capacity, simulations: int = 0
) -> tuple[int, Shape]:
    """Return the number of workers and their shape, or raise if not even one lane fits.

    `simulations` counts those of all the experiments that share the batches, if there are others.
    """
    options = experiment.config.engine
    most_lanes = capacities.most_lanes(capacity)
    lane_bytes = capacities.bytes_per_lane(capacity)
    if experiment.config.setting.antibody_interval:  # Kept burn-ins wait beside the search.
        lane_bytes += capacities.burn_in_bytes(capacity)
    # A country's lanes are so short that more of them share each operation's fixed cost.
    cpu_lanes = hardware.CPU_LANES * (2 if experiment.config.setting.is_fitted_to_figures else 1)
    found = hardware.detect()
    compiled = [] if found.is_cpu else [*_stored_shapes(), *(x for x, _ in kernels.in_memory)]
    widths = [x.lanes for x in compiled if x.capacity == capacity]
    simulations = simulations or experiment.simulations
    workers, lanes = hardware.lay_out(found, options, lane_bytes, simulations, cpu_lanes, widths)
    if most_lanes < (options.batch_size or 1):
        key = "engine.batch_size" if most_lanes else "setting.people.size"
        raise HcvjaxError(f"{key}: so many people outgrow 32-bit counts; lower it")
    return workers, Shape(capacity, min(lanes, most_lanes))


def check_fits(experiment: Experiment) -> None:
    """Raise if this machine cannot simulate the experiment."""
    layout_of(experiment, need_of(experiment))
    check_results_fit(experiment)


def bytes_needed(experiments: Iterable[Experiment]) -> int:
    """Return the memory that one lane of the largest experiment needs, of those that can run."""
    most = 0
    for experiment in experiments:
        with suppress(HcvjaxError):
            most = max(most, capacities.bytes_per_lane(need_of(experiment)))
    return most


def result_bytes(experiment: Experiment) -> int:
    config = experiment.config
    years = config.programme_years + config.years_after_programme
    if experiment.keeps:
        return experiment.simulations * len(experiment.keeps) * _BYTES_PER_KEPT_YEAR * (years + 1)
    per_replication = len(experiment.policies) * (years + _OTHER_RESULT_ROWS)
    per_replication += config.years_before_programme
    return _BYTES_PER_RESULT_ROW * len(experiment.replications) * per_replication


def check_results_fit(*experiments: Experiment) -> None:
    """Raise if the experiments' results alone would take over half of this machine's memory."""
    if (total := sum(map(result_bytes, experiments))) > host.memory_bytes() / 2:
        raise HcvjaxError(
            f"replications: the results alone need about {total / 1e9:,.0f} GB of memory; ask for "
            "fewer"
        )
