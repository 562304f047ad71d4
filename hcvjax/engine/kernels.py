"""Compile the model's entry points, which are called kernels, and reuse their memory.

Fresh pages from the system cost far more than filling them does.

Each is batched over lanes with `vmap`, and compiled once for each shape and device.
"""

import threading
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cache, partial
from typing import NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Int32

from hcvjax.engine import compiler, host
from hcvjax.engine.compiler import Arguments, Kernel, Output, to_machine_code
from hcvjax.engine.trees import Tree
from hcvjax.model import simulation
from hcvjax.model.accounting import census, published, tallies
from hcvjax.model.machinery.arrays import is_for_cpu, update
from hcvjax.model.state.parameters import Capacity
from hcvjax.model.state.records import State, World
from hcvjax.schema.config import Config
from hcvjax.schema.policy import NO_ROUNDS
from hcvjax.setup import translate
from hcvjax.setup.interventions import intervention_of
from hcvjax.setup.population import population_of

_MOST_BYTES_BETWEEN_RUNS = 128 * 2**20  # A rough allowance, which changes no result.
Replications = tuple[World, State]
_MOST_COMPILING_THREADS = 4  # A rough limit, which changes no result.


class Spares:
    """Spares of one kind have the same shapes, on the same device."""

    def __init__(self) -> None:
        self._kept: list[tuple[Hashable, object]] = []
        self._lock = threading.Lock()

    def give(self, kind: Hashable, arrays: object) -> None:
        """Keep a tree of arrays, which the caller must not use again."""
        with self._lock:
            self._kept.append((kind, arrays))

    def take(self, kind: Hashable) -> object | None:
        """Return a spare of this kind, or None."""
        with self._lock:
            kinds = [each for each, _ in self._kept]
            return self._kept.pop(kinds.index(kind))[1] if kind in kinds else None

    def trim(self) -> None:
        """Free the oldest spares, until what is left is little enough to keep for the next run."""
        with self._lock:
            while (
                sum(x.nbytes for _, tree in self._kept for x in jax.tree.leaves(tree))
                > _MOST_BYTES_BETWEEN_RUNS
            ):
                del self._kept[0]


spares = Spares()  # Every run in a process shares these.


def move_lanes(
    capacity: Capacity,
    target: Replications,
    source: Replications,
    moves: Int32[Array, "lanes 2"],
    count: Int32[Array, ""],
) -> Replications:
    """Return `target` after the first `count` moves.

    A move is a pair of lane numbers, and copies that lane of `source` to that lane of `target`.
    """
    if not is_for_cpu():  # A GPU would need a launch for each array of each lane.
        lanes = len(moves)
        places = jnp.where(jnp.arange(lanes) < count, moves[:, 1], lanes)
        origin = update(jnp.full(lanes, -1, jnp.int32), places, moves[:, 0])

        def gathered(old: Array, new: Array) -> Array:
            is_moved = (origin >= 0).reshape(-1, *[1] * (old.ndim - 1))
            return jnp.where(is_moved, jnp.take(new, origin, axis=0, mode="clip"), old)

        return cast(Replications, jax.tree.map(gathered, target, source))

    def move(number: Int32[Array, ""], target: Replications) -> Replications:
        def copy(old: Array, new: Array) -> Array:
            lane = lax.dynamic_index_in_dim(new, moves[number, 0], allow_negative_indices=False)
            return lax.dynamic_update_slice_in_dim(
                old, lane, moves[number, 1], 0, allow_negative_indices=False
            )

        return cast(Replications, jax.tree.map(copy, target, source))

    return cast(Replications, lax.fori_loop(0, count, move, target))


def copy_state(capacity: Capacity, state: State) -> State:
    """Return the state, which as a kernel's result is a copy that `ADVANCE` may overwrite."""
    return cast(State, jax.tree.map(jnp.copy, state))


# In each tuple, 0 marks an argument with an axis of lanes, and None one that all lanes share. A
# kernel overwrites its `donated` arguments, so they cannot be used afterwards.
BEGIN = Kernel(simulation.begin, (0, 0, 0), recycles=True)
COPY = Kernel(copy_state, None, recycles=True)
ADVANCE = Kernel(simulation.advance, (None, 0, 0, 0, 0, None, None), donated=(4,))
READ = Kernel(simulation.read, (0, 0, None))
READ_BY_AGE = Kernel(census.read_by_age, (0, 0, None))
MOVE = Kernel(move_lanes, None, donated=(0,))
CENSUS = Kernel(census.take_census, (None, None, 0, None))
TALLY = Kernel(tallies.tally, (None, 0, None, 0, 0))
TALLY_BOTH_WAYS = Kernel(published.tally_both_ways, (None, 0, None, 0, 0))


class Shape(NamedTuple):
    """A shape is all that a compiled kernel depends on, within one installation."""

    capacity: Capacity
    lanes: int

    def __str__(self) -> str:
        return "-".join(map(str, (*self.capacity, self.lanes)))


def lowerings(
    config: Config, shape: Shape, device: jax.Device
) -> dict[str, Callable[[], jax.stages.Lowered]]:
    """Return a function that traces each kernel, by the kernel's name."""
    capacity, lanes = shape
    place = jax.sharding.NamedSharding(jax.sharding.Mesh([device], "one"), jax.P())

    def like(tree: Tree, *batch: int) -> Tree:
        """Return the shapes and types of a tree's arrays, with the axes of `batch` put first."""

        def one(x: Array) -> jax.ShapeDtypeStruct:
            return jax.ShapeDtypeStruct((*batch, *x.shape), x.dtype, sharding=place)

        return cast(Tree, jax.tree.map(one, tree))

    def bound(
        kernel: Kernel[Arguments, Output], *arguments: Arguments.args, **_: Arguments.kwargs
    ) -> Callable[[], jax.stages.Lowered]:
        """Return a function that traces the kernel with these arguments."""
        return partial(kernel.lower, capacity, device.platform, *arguments)

    @cache
    def lower(name: str) -> jax.stages.Lowered:
        timeline = like(translate.timeline_of(config))
        day = like(translate.i32(0))
        rates = like(translate.rates_of(config.setting, capacity), lanes)
        if name == BEGIN.name:
            population = like(population_of(config, capacity), lanes)
            return bound(BEGIN, population, rates, like(translate.u32([0, 0, 0]), lanes))()
        world, state = like(lower(BEGIN.name).out_info)
        policy = like(intervention_of(config, NO_ROUNDS, capacity), lanes)
        measures = like(translate.measures_of(config))
        flag = like(translate.flag(False))
        lanes_of_both = (world, state)
        moves = like(translate.i32([0, 0]), lanes)
        calls: dict[str, Callable[[], jax.stages.Lowered]] = {
            ADVANCE.name: bound(ADVANCE, timeline, rates, policy, world, state, day, day),
            COPY.name: bound(COPY, state),
            READ.name: bound(READ, world, state, day),
            READ_BY_AGE.name: bound(READ_BY_AGE, world, state, day),
            MOVE.name: bound(MOVE, lanes_of_both, lanes_of_both, moves, day),
            CENSUS.name: bound(CENSUS, timeline, measures, world, flag),
            TALLY.name: bound(TALLY, timeline, rates, measures, world, state),
            TALLY_BOTH_WAYS.name: bound(TALLY_BOTH_WAYS, timeline, rates, measures, world, state),
        }
        return calls[name]()

    order = BEGIN, ADVANCE, COPY, TALLY, CENSUS, READ, MOVE, TALLY_BOTH_WAYS, READ_BY_AGE
    return {kernel.name: partial(lower, kernel.name) for kernel in order}


class Kernels:
    """The kernels of one shape on one device.

    They load or compile in the background, so burn-ins can start before the later kernels are
    ready.
    """

    def __init__(self, config: Config, shape: Shape, device: jax.Device) -> None:
        self.shape = shape
        self.device = device
        self._lowerings = lowerings(config, shape, device)
        self._folder = compiler.folder_for(device) if config.engine.compile_cache else None
        self.compiled: dict[str, Future[jax.stages.Compiled]] = {}
        self._tracing = threading.Lock()
        self._threads = ThreadPoolExecutor(min(host.cores(), _MOST_COMPILING_THREADS))
        judging = [READ.name, MOVE.name] if config.setting.antibody_interval else []
        # This order lets a first run start soonest. Any other kernel waits until it is used.
        for name in (BEGIN.name, ADVANCE.name, *judging, COPY.name, TALLY.name, CENSUS.name):
            self.prepare(name)

    def prepare(self, name: str) -> Future[jax.stages.Compiled]:
        """Start loading or compiling a kernel, unless that has begun, and return its future."""
        with _lock:
            if name not in self.compiled:
                self.compiled[name] = self._threads.submit(self._build, name)
            return self.compiled[name]

    def run(
        self, kernel: Kernel[Arguments, Output], *arguments: Arguments.args, **_: Arguments.kwargs
    ) -> Output:
        """Call a kernel, once it is ready.

        Arguments and results have a leading axis of lanes where the kernel's `axes` say so.
        """
        compiled = self.prepare(kernel.name).result()
        if not kernel.recycles:
            return cast(Output, compiled(*arguments))
        return cast(Output, compiled(self.spare_for(kernel), *arguments))

    def spare_for(self, kernel: Kernel[Arguments, Output]) -> Output:
        """Return arrays like the result of a kernel that recycles, with any values in them."""
        if spare := spares.take((self, kernel.name)):
            return cast(Output, spare)
        shapes = self.prepare(kernel.name).result().args_info[0][0]
        return cast(Output, self.put(jax.tree.map(lambda x: np.zeros(x.shape, x.dtype), shapes)))

    def recycle(self, kernel: Kernel[Arguments, Output], result: Output) -> None:
        """Let a kernel that recycles write over this result, which cannot be used afterwards."""
        spares.give((self, kernel.name), result)

    def put(self, tree: Tree) -> Tree:
        """Return the arrays on this device."""
        return cast(Tree, jax.device_put(tree, self.device))

    def _build(self, name: str) -> jax.stages.Compiled:
        """Load a kernel from the compile cache, or else compile it and store it there."""
        path = self._folder and self._folder / f"{self.shape}.{name}"
        if path and (stored := compiler.load(path, self.device)):
            return stored
        with self._tracing:
            lowered = self._lowerings[name]()
        kernel = to_machine_code(lowered, self.device.platform, self.shape.capacity)
        if path:
            compiler.store(path, kernel)
        host.give_back_freed_memory()  # The compiler frees more than the kernels then need.
        return kernel


_lock = threading.RLock()
in_memory: dict[tuple[Shape, jax.Device], Kernels] = {}


def kernels_for(config: Config, shape: Shape, device: jax.Device) -> Kernels:
    """Return the kernels of this shape and device, which the whole process shares."""
    with _lock:
        if (shape, device) not in in_memory:
            in_memory[shape, device] = Kernels(config, shape, device)
        return in_memory[shape, device]


def finish_compiling() -> None:
    """Wait for kernels that this run did not need, so that the cache has them for the next."""
    for kernels in list(in_memory.values()):
        wait(list(kernels.compiled.values()))


def stored_shapes(device: jax.Device) -> Iterator[Shape]:
    """Yield the shapes that earlier runs left in the compile cache."""
    folder = compiler.folder_for(device)
    for path in folder.glob(f"[0-9]*.{ADVANCE.name}") if folder else ():
        *capacity, lanes = map(int, path.stem.split("-"))
        yield Shape(Capacity(*capacity), lanes)
