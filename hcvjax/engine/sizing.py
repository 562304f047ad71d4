"""This module picks the shape of an experiment's kernels, and checks that it fits in memory.

It prefers a shape that is compiled already.
"""

from collections.abc import Iterable
from contextlib import suppress

from hcvjax._errors import HcvjaxError
from hcvjax.engine import capacity as capacities
from hcvjax.engine import hardware, kernels, limits
from hcvjax.engine.kernels import Shape
from hcvjax.model.parameters import Capacity
from hcvjax.schema.config import Config
from hcvjax.setup.experiment import Case, Experiment

# These are rough allowances for the results of one replication and policy. A year's row holds under
# fifty numbers of 8 bytes, and what is not yearly counts as some more rows.
_BYTES_PER_RESULT_ROW = 400
_OTHER_RESULT_ROWS = 20

# Every run in a process shares these capacities, so that a sweep or a notebook compiles once.
reserved: list[Capacity] = []
# These are the shapes for which capacities were chosen, whether or not they are compiled yet.
_promised: set[Shape] = set()


def need_of(experiment: Experiment) -> Capacity:
    """Return the least capacity that an experiment needs, on any machine."""
    cases = [Case(x, experiment.policies) for x in (experiment.config, *experiment.room_for)]
    return capacities.widest(map(capacities.needed_by, cases))


def reserve(experiments: Iterable[Experiment]) -> list[Capacity]:
    """Choose and return a capacity for each experiment, so that as little as possible is compiled.

    One that is at hand is taken if it serves. A new one is widened to serve the other experiments
    too, as far as that wastes little.
    """
    wanted = [(x, need_of(x), capacities.roomy_for(x.case)) for x in experiments]
    chosen = []
    for experiment, need, roomy in wanted:
        serving = _serving(experiment, need, roomy)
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


def start_loading(config: Config, *, compile_too: bool) -> None:
    """Start loading, in the background, the CPU kernels that a run will probably use.

    Kernels that are not in the compile cache are started only with `compile_too`.
    """
    with suppress(HcvjaxError):  # The run itself will say what is wrong.
        likely = Experiment("", config, (), range(config.replications))
        device = hardware.detect().devices[0]
        if device.platform == "cpu" and (
            compile_too or _serving(likely, need_of(likely), capacities.roomy_for(likely.case))
        ):
            kernels.kernels_for(config, layout_of(likely, *reserve([likely]))[1], device)


def _serving(experiment: Experiment, need: Capacity, roomy: Capacity) -> Capacity | None:
    """Return the first capacity at hand that serves the experiment and fits this machine.

    This process's own come first, and then those in the compile cache from the smallest up. One
    that was chosen only for another number of lanes is left out, as it would save nothing.
    """
    stored = []
    if experiment.config.engine.compile_cache:
        stored = list(kernels.stored_shapes(hardware.detect().devices[0]))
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


def layout_of(experiment: Experiment, capacity: Capacity) -> tuple[int, Shape]:
    """Return the number of workers and their shape, or raise if not even one lane fits."""
    simulations = len(experiment.replications) * max(len(experiment.policies), 1)
    options = experiment.config.engine
    most_lanes = capacities.most_lanes(capacity)
    lane_bytes = capacities.bytes_per_lane(capacity)
    if experiment.config.setting.antibody_interval:  # Kept burn-ins wait beside the search.
        lane_bytes += capacities.burn_in_bytes(capacity)
    # A country's lanes are so short that more of them share each operation's fixed cost.
    cpu_lanes = hardware.CPU_LANES * (2 if experiment.config.setting.is_fitted_to_figures else 1)
    workers, lanes = hardware.lay_out(
        hardware.detect(), options, lane_bytes, simulations, cpu_lanes
    )
    if most_lanes < (options.batch_size or 1):
        key = "engine.batch_size" if most_lanes else "setting.people.size"
        raise HcvjaxError(f"{key}: so many people outgrow 32-bit counts; lower it")
    return workers, Shape(capacity, min(lanes, most_lanes))


def check_fits(experiment: Experiment) -> None:
    """Raise if this machine cannot simulate the experiment."""
    layout_of(experiment, need_of(experiment))
    check_results_fit(experiment)


def bytes_needed(experiments: Iterable[Experiment]) -> int:
    """Return the memory that one lane of the largest experiment needs."""
    return max(capacities.bytes_per_lane(need_of(x)) for x in experiments)


def check_results_fit(experiment: Experiment) -> None:
    """Raise if the experiment's results alone would take over half of this machine's memory."""
    config = experiment.config
    per_policy = config.programme_years + config.years_after_programme + _OTHER_RESULT_ROWS
    per_replication = len(experiment.policies) * per_policy + config.years_before_programme
    result_bytes = _BYTES_PER_RESULT_ROW * len(experiment.replications) * per_replication
    if result_bytes > limits.memory_bytes() / 2:
        raise HcvjaxError(
            f"replications: the results alone need about {result_bytes / 1e9:,.0f} GB of memory; "
            "ask for fewer"
        )
