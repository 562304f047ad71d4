"""Compile the kernels for a GPU that is not there, and print what they need as JSON.

`python -m benchmarks.gpu a100` needs `jax-cuda12-pjrt` of JAX's version, and
`nvidia-cuda-nvcc-cu12`. Nothing runs, so this shows no speed.
"""

import json
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jax
from jax.experimental import topologies

from benchmarks import versions

LANES = 128
_LAUNCH = r" (?:fusion|custom-call|copy|sort)\("
_INNER = r"(?:body|condition|true_computation|false_computation)=%([\w.-]+)"


def device_named(name: str) -> Any:
    text = Path(__file__).with_name("gpus").joinpath(f"{name}.txtpb").read_text(encoding="utf-8")
    described = topologies.get_topology_desc(platform="cuda", topology="1x1x1", target_config=text)
    return described.devices[0]


def step_costs(program: str) -> dict[str, int]:
    """Count the launches and waits of one step, with each inner loop and branch taken once.

    The host waits for the GPU at each branch, and at each pass of a loop of unknown length.
    """
    bodies = dict(re.findall(r"^(?:ENTRY )?%([\w.-]+) \(.*?\{\n(.*?)^\}", program, re.M | re.S))

    def lines_of(name: str) -> Iterator[str]:
        for line in bodies[name].splitlines():
            yield line
            branches = re.findall(r"branch_computations=\{(.*?)\}", line)
            called = re.findall(r" call\(.*to_apply=%([\w.-]+)", line)
            for inner in (
                re.findall(_INNER, line) + called + re.findall(r"%([\w.-]+)", "".join(branches))
            ):
                yield from lines_of(inner)

    step = max((list(lines_of(x)) for x in re.findall(r"body=%([\w.-]+)", program)), key=len)
    loops = [x for x in step if " while(" in x and "known_trip_count" not in x]
    return {
        "launches": sum(bool(re.search(_LAUNCH, line)) for line in step),
        "host_waits": len(loops) + sum(" conditional(" in line for line in step),
    }


def compile_for(name: str, *overrides: str) -> dict[str, Any]:
    jax.config.update("jax_platforms", "cpu")
    lowered, estimate_bytes = versions.lowered_for(device_named(name), LANES, *overrides)
    compiled = {kernel: x.compile() for kernel, x in lowered.items()}
    memory = {kernel: x.memory_analysis() for kernel, x in compiled.items()}
    return step_costs(compiled["advance"].as_text()) | {
        "kernel_bytes": {
            kernel: x.argument_size_in_bytes
            + x.output_size_in_bytes
            + x.temp_size_in_bytes
            - x.alias_size_in_bytes
            for kernel, x in memory.items()
        },
        "estimate_bytes": estimate_bytes,
    }


if __name__ == "__main__":
    print(json.dumps(compile_for(*sys.argv[1:])))
