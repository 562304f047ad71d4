"""Run the `hcvjax` command. It imports late, so that each use loads only what it needs."""

import argparse
import gc
import io
import os
import re
import sys
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import NoReturn

import hcvjax
from hcvjax._arguments import Parser, command_line
from hcvjax._errors import HcvjaxError

# Python's own threshold is 700. These make collections rare, as the libraries hold many objects.
_SERVING_ALLOCATIONS_PER_COLLECTION = 100_000
_RUNNING_ALLOCATIONS_PER_COLLECTION = 500_000
_INTERRUPTED_STATUS = 130  # Shells report 128 plus the number of SIGINT.

_EXAMPLES = """\
explore in a browser (needs the app extra):
  hcvjax --serve

a first estimate for a country:
  hcvjax country=Nigeria                     compares the example strategies
  hcvjax country=Kenya setting.figures.infected=3e5 'setting.intervals.figures.infected=[2e5,4e5]'
  hcvjax country=Nigeria --template nigeria.yaml

every country, or those of a list, a WHO region or an income group:
  hcvjax study=world
  hcvjax study=world study.region=AFR study.income_group=low strategy=screen_adults

one policy against the status quo (annual treatment at 10%):
  hcvjax                                     annual treatment at 50% uptake
  hcvjax treatment=twice treatment.uptake=0.7 replications=100 seed=1
  hcvjax treatment=camps 'treatment.camp_years=[0,4]'
  hcvjax transmission=false hydra.run.dir=runs/mine
  treatments: annual start end twice thrice twice_early thrice_early camps none

screening, treatment and prevention against current care:
  hcvjax setting=pakistan strategy=screen_adults start_year=2027
  hcvjax setting=pakistan strategy.start_probability=0.8 strategy.clinic_risk_reduction=0.3
  hcvjax setting=pakistan strategy_file=plans.yaml setting.people.size=auto
  strategies: current screen_adults reach_injectors safer_clinics combined one_stop_care

a sweep:
  hcvjax -m treatment=annual,end treatment.uptake=0.1,0.5,0.9

studies:
  hcvjax study=eliminate   the cheapest way to WHO's goals (with a country or a survey)
  hcvjax study=budget      the most health for study.budget, or for each level of spending
  hcvjax study=uptake      what ignoring transmission misses, at each uptake
  hcvjax study=timing      camps against annual treatment
  hcvjax study=schedules   the best years for up to three camps
  hcvjax study=psa         how sure the decision is
  hcvjax study=tornado     which inputs matter most
  hcvjax study=calibrate   fit transmission to a setting's targets
  hcvjax study=validate    check the model against outside figures
  hcvjax study=evidence    predict what other models and surveys found
  hcvjax study=paper       reproduce Das et al.

another region:
  hcvjax setting=pakistan                    settings: paper punjab pakistan
  hcvjax --template my_region.yaml           then edit it
  hcvjax setting_file=my_region.yaml study=calibrate

Results go to a new folder under runs/; open its report.html. The same command on the same
folder goes on with a broken run.
"""


def _parser() -> Parser:
    parser = Parser(add_help=True)
    parser.description = (
        "Cost-effectiveness of hepatitis C treatment, from a fast agent-based model."
    )
    parser.epilog = _EXAMPLES
    parser.add_argument(
        "-c",
        "--cfg",
        nargs="?",
        const="job",
        metavar="job|hydra|all",
        help="print every key with its value and source, or Hydra's own keys",
    )
    parser.add_argument("--resolve", action="store_true", help="with --cfg, fill in every ${...}")
    parser.add_argument(
        "--template",
        type=Path,
        metavar="FILE",
        help="write the chosen setting or country, or else a commented example, as a setting file",
    )
    parser.add_argument(
        "--check-gpu", action="store_true", help="compare a GPU's results and speed with the CPU's"
    )
    parser.add_argument("--serve", action="store_true", help="open a live page in the browser")
    parser.add_argument(
        "--port", type=int, help="for --serve; by default 8000, or any that is free"
    )
    parser.add_argument("--version", action="version", version=f"hcvjax {hcvjax.__version__}")
    return parser


def _execute(arguments: Sequence[str]) -> None:
    options = _parser().parse_intermixed_args(arguments)
    if options.serve or options.port is not None:
        _serve(options)
    elif options.template:
        _write_template(options)
    elif options.cfg:
        _print_configuration(options)
    elif options.check_gpu:
        _prepare_process()
        from hcvjax.inputs.overrides import with_config_dirs
        from hcvjax.running.device_check import check_gpu
        from hcvjax.running.job import load

        check_gpu(load(*with_config_dirs(options.overrides, options.config_dir)).config)
    elif options.resolve:
        raise HcvjaxError("--resolve only changes what --cfg prints; add --cfg, or leave it out")
    else:
        _run(options)


def _serve(options: argparse.Namespace) -> None:
    others = [x for name, x in vars(options).items() if name not in ("serve", "port")]
    if not options.serve or any(others):
        raise HcvjaxError(
            "--serve takes --port and nothing else, as the rest is chosen on the page; write "
            "hcvjax --serve --port 8000"
        )
    if missing := [x for x in ("starlette", "uvicorn", "websockets", "plotly") if not find_spec(x)]:
        raise HcvjaxError(f"--serve needs {missing[0]}; in a clone, run pip install -e '.[app]'")
    _prepare_process()
    from hcvjax.app.serve import serve

    import_module("hcvjax.running.execute")
    # A collection among the libraries' objects would stall a slider.
    gc.freeze()
    gc.set_threshold(_SERVING_ALLOCATIONS_PER_COLLECTION)
    serve(options.port)


def _prepare_process() -> None:
    from hcvjax.engine import host

    host.keep_freed_memory()
    # Our matrices are small, and idle BLAS threads spin on the cores that the kernels need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # JAX would take three quarters of a GPU at once, and leave no room for the page or another run.
    os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")


def _write_template(options: argparse.Namespace) -> None:
    """Write the setting that the overrides give, or the commented example if they give none."""
    from hcvjax.inputs import setting_file

    if options.multirun:
        raise HcvjaxError(
            "--template writes one setting; leave out -m, and give each key one value"
        )
    path = options.template
    of_setting = ("country", "setting", "setting_file", *setting_file.OF_THE_RUN)
    others = [
        x for x in options.overrides if re.split(r"[.=]", x.lstrip("+~"))[0] not in of_setting
    ]
    if not options.overrides:
        setting_file.write_template(path)
        print(f"Edit {path}, then run: hcvjax setting_file={path} study=calibrate")
        return
    from hcvjax.inputs.overrides import with_config_dirs
    from hcvjax.running.job import load

    inputs = load(*with_config_dirs(options.overrides, options.config_dir)).inputs
    setting = inputs.config.setting
    warnings = "".join(f"# {x}\n" for x in inputs.warnings)
    country = inputs.estimate.name if inputs.estimate else None
    made = setting_file.Made(inputs.user_keys, country, inputs.country_sha256)
    text = setting_file.as_text(inputs.config, inputs.sources)
    setting_file.write_new(path, warnings + setting_file.with_its_copy(text, made))
    for warning in inputs.warnings:
        print(warning)
    # A setting file holds no other key, so the command repeats those that are no configs.
    kept = [x for x in others if not x.startswith("+")]
    if not kept and setting.tracks_diagnosis:
        kept = ["strategy=combined"]
    print(f"Edit {path}, then run: {command_line([f'setting_file={path}', *kept])}")


def _run(options: argparse.Namespace) -> None:
    from hcvjax.engine import host
    from hcvjax.report import drawing

    _prepare_process()
    cores = host.cores()
    with drawing.helped_by_a_process(cores) if cores > 1 else nullcontext():
        # Collecting among the libraries' million objects as they load takes a second.
        gc.set_threshold(_RUNNING_ALLOCATIONS_PER_COLLECTION)
        from hcvjax.engine import kernels
        from hcvjax.running.dispatch import dispatch

        gc.freeze()
        dispatch(options.overrides, options.config_dir, sweep=options.multirun, command_line=True)
        kernels.finish_compiling()


def _print_configuration(options: argparse.Namespace) -> None:
    from hcvjax.inputs import hydra_configs, plain_yaml
    from hcvjax.inputs.overrides import with_config_dirs
    from hcvjax.running.job import load
    from hcvjax.studies.registry import STUDIES

    part = options.cfg
    overrides = options.overrides
    if part not in ("job", "hydra", "all"):
        # No part was named, so argparse took the first override for one.
        overrides = [part, *overrides]
        part = "job"
    overrides = with_config_dirs(overrides, options.config_dir)
    if part != "job":
        hydra_configs.print_hydras_keys(overrides, STUDIES, resolve=options.resolve)
    if part != "hydra":
        job = load(*overrides)
        print(plain_yaml.write(job.as_json(), job.inputs.sources), end="")
        for warning in job.warnings:
            print(warning, file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command. Bad input or unfinished work ends in one line and a non-zero status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A Windows code page has no true minus sign.
    try:
        _execute(sys.argv[1:] if arguments is None else arguments)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (HcvjaxError, OSError) as error:
        sys.exit(f"hcvjax: {error}")
    except KeyboardInterrupt as interrupt:
        print(f"hcvjax: {str(interrupt) or 'stopped'}", file=sys.stderr)
        sys.exit(_INTERRUPTED_STATUS)


def script() -> NoReturn:
    """Run `main` as a whole process, and exit without waiting for the libraries to unload."""
    status: str | int | None = 0
    try:
        main()
    except SystemExit as stop:
        status = stop.code
    if isinstance(status, str):
        print(status, file=sys.stderr)
    with suppress(OSError):
        sys.stdout.flush()
    sys.stderr.flush()
    os._exit(1 if isinstance(status, str) else status or 0)
