"""List the cases of release d647da7, and make their records and fixtures.

`python -m tests.release.record_d647da7` writes the folder d647da7/, to which test_d647da7.py holds
every later commit. It refuses unless `hcvjax` is imported from an untouched clone of that release.
"""

import contextlib
import inspect
import io
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import hcvjax
from hcvjax import cli
from tests.release import record

COMMIT = "d647da7"
RELEASE = Path(__file__).resolve().with_name(COMMIT)
PRESETS = ("screen_adults", "reach_injectors", "safer_clinics", "combined")
COUNTRIES = ("Nigeria", "Ukraine", "Egypt")

# Later releases may correct the shipped settings and presets, so the cases use frozen copies.
FROZEN = f"--config-dir={RELEASE / 'conf'}"
PUNJAB = (FROZEN, "setting=released_punjab", "start_year=2016")
PAKISTAN = (FROZEN, "setting=released_pakistan", "start_year=2018")
COMBINED = "strategy=released_combined"
# The countries get the size of Punjab and Pakistan, so that one set of kernels serves every case.
SMALL = "setting.people.size=40000"

# The release writes these as plans.yaml. With the presets, they use every lever.
PLANS = {
    "paths": {
        "tests_per_person_year": {2019: 0.05, 2024: 0.4},
        "start_probability": {2018: 0.6, 2022: 0.95},
        "direct_share_per_year": {2022: 0, 2026: 0.1},
        "clinic_risk_reduction": {2018: 0.1, 2025: 0.7},
    },
    "drives": {
        "drives": {
            "middle_aged": {"share_per_year": 0.5, "from_age_years": 30, "to_age_years": 50},
            "injectors": {
                "share_per_year": {2018: 0.2, 2022: 1},
                "injectors_only": True,
                "repeat": True,
            },
        },
        "confirmation_probability": 0.9,
        "return_per_year": 0.2,
    },
    "courses": {
        "direct_courses_per_year": 200_000,
        "direct_priority": ["cirrhosis", "injectors"],
        "retreat": True,
    },
}
TORNADO_RANGES = {
    "antiviral_price": "factors=[0.25,2]",
    "pace_of_drives": "factors=[0.5,1.5]",
    "opioid_therapy_risk_ratio": "values=[0.4,0.63]",
}
# The study and a run of the strategies.yaml that it wrote share these arguments.
TO_2031 = (FROZEN, "setting=released_pakistan", "start_year=2027", "programme_years=5")
# These bounds put the goal for infections well within reach, and that for deaths far beyond it,
# so that chance does not decide the aims.
ELIMINATE = (
    *TO_2031,
    "study=eliminate",
    "study.other_years=[1]",
    "study.search_replications=16",
    "study.max_trials=10",
    "study.levers.screening_adults.bounds=[0,0.05]",
    "study.levers.calling_back.bounds=[0,0.05]",
    "study.levers.safer_clinics.bounds=[0,0.95]",
)
PLAN_COLUMNS = ["strategy", "year", "aims"]
LEVER_COLUMNS = ["lever", "key", "low", "high"]


def _presets(*more):
    """Return a sweep over the presets, as the command writes it and `load` opens it."""
    choices = ",".join(f"released_{x}" for x in PRESETS)
    with tempfile.TemporaryDirectory() as folder:
        record.printed_by(
            "-m", *PAKISTAN, f"strategy={choices}", f"hydra.sweep.dir={folder}", *more
        )
        return hcvjax.load(folder)


def _strategy_file(*more):
    """Return a run of paths, drives, and direct courses with a priority."""
    begun = "strategies.paths.tests_per_person_year.2018=0.05"  # The release reached back to 2018.
    return hcvjax.run(*PAKISTAN, f"strategy_file={RELEASE / 'plans.yaml'}", begun, *more)


def _lever_sweep(*more):
    """Return a sweep over the values of one lever."""
    return hcvjax.run("-m", *PUNJAB, "strategy.direct_share_per_year=0.05,0.2", *more)


def _psa(*more):
    """Return a probabilistic analysis of a strategy, with 30 draws."""
    options = ("study=psa", "replications=30", "study.noise_replications=4")
    return hcvjax.run(*PUNJAB, COMBINED, *options, *more)


def _tornado(*more):
    """Return a tornado of a price, a lever and an effect, without the other shipped ranges."""
    shipped = {x.split(".")[2] for x in keys_of_study("tornado") if x.startswith("study.ranges.")}
    others = shipped - set(TORNADO_RANGES)
    dropped = [f"study.ranges.{name}=null" for name in sorted(others)]
    kept = [f"study.ranges.{name}.{ends}" for name, ends in TORNADO_RANGES.items()]
    return hcvjax.run(*PUNJAB, COMBINED, "study=tornado", *dropped, *kept, *more)


def _country(name):
    """Return the case that runs the setting file which the release wrote for this country."""
    setting = (f"setting_file={RELEASE / name}.yaml", SMALL)
    return lambda *more: hcvjax.run(FROZEN, *setting, COMBINED, "start_year=2024", *more)


def _setting_as_dict(*more, progress=False):
    """Return a run whose setting and strategies are Python data."""
    setting = {"costs": {"per_course": 50_000}, "care": {"tests_per_person_year": 0.02}}
    strategies = {"treat more": {"start_probability": 0.9, "return_per_year": {2018: 0, 2021: 0.5}}}
    return hcvjax.run(*PAKISTAN, *more, setting=setting, strategies=strategies, progress=progress)


def _setting_as_path(*more):
    """Return a run whose setting is the `Path` of a file, and which shows its progress."""
    return hcvjax.run(
        SMALL,
        *more,
        setting=RELEASE / "Ukraine.yaml",
        strategies={"harm reduction": {"opioid_therapy_coverage": 0.6}},
        progress=True,
    )


# Each case is a function that takes further overrides, and returns a `Result`.
CASES = {
    "presets": _presets,
    "strategy_file": _strategy_file,
    "lever_sweep": _lever_sweep,
    "psa": _psa,
    "tornado": _tornado,
    **{f"country_{name.lower()}": _country(name) for name in COUNTRIES},
    "setting_as_dict": _setting_as_dict,
    "setting_as_path": _setting_as_path,
}


def signatures():
    """Return the arguments of each public function, and of each public method of `Result`."""
    members = {f"Result.{name}": x for name, x in inspect.getmembers(hcvjax.Result)}
    return {
        name: [_argument(x) for x in inspect.signature(thing).parameters.values()]
        for name, thing in (record.public_objects() | members).items()
        if inspect.isfunction(thing) and "._" not in name
    }


def _argument(parameter):
    """Return the parameter's name and kind, and its default if it has one."""
    argument = {"name": parameter.name, "kind": parameter.kind.name}
    if parameter.default is not parameter.empty:
        argument["default"] = repr(parameter.default)
    return argument


def names():
    """Return the public names of the package and of a `Result`, and the command's flags."""
    with contextlib.suppress(SystemExit), contextlib.redirect_stdout(io.StringIO()) as out:
        cli.main(["--help"])
    # A line of options has its flags, then two spaces or its end, and then any description.
    options = " ".join(re.findall(r"^  (-.*?)(?:  |$)", out.getvalue(), re.MULTILINE))
    return {
        "package": sorted(record.public_objects()),
        "result": [x for x in dir(hcvjax.load(RELEASE / "country_run")) if not x.startswith("_")],
        "flags": re.findall(r"(?<!\S)--?[a-z][a-z-]*", options),
    }


def keys_of_study(name):
    """Return the keys of the study's own options."""
    return [x for x in record.keys_of(f"study={name}") if x.startswith("study.")]


def common_keys():
    """Return the keys of a default run, and those of a survey's setting with strategies."""
    with_strategies = record.keys_of(*PAKISTAN, COMBINED, f"strategy_file={RELEASE / 'plans.yaml'}")
    return sorted({*record.keys_of(), *with_strategies})


def choices_of(result):
    """Return the aims and levers of `study=eliminate`, on which its optimiser has no say."""
    return {
        "plans": result.tables["plans"][PLAN_COLUMNS].to_numpy().tolist(),
        "levers": result.tables["levers"][LEVER_COLUMNS].to_numpy().tolist(),
    }


def contents_of(result):
    """Return what a finished folder holds, as `load` and `plot` give it."""
    tables = {
        name: {"rows": len(x), "sums": x.select_dtypes("number").sum().to_dict()}
        for name, x in result.tables.items()
    }
    figures = {name: _sums_of_curves(x) for name, x in result.plot().items()}
    return {"answer": list(result.answer), "tables": tables, "figures": figures}


def _sums_of_curves(figure):
    """Return the sum of each curve's heights. A line of two points is a guide, and is left out."""
    heights = [line.get_ydata() for axes in figure.axes for line in axes.lines]
    return [float(np.nansum(x)) for x in heights if len(x) > 2]


def arguments_of(command):
    """Return the arguments of a folder's command, without the program's name."""
    return shlex.split(command)[1:]


def clone_of(commit):
    """Return the clone from which `hcvjax` was imported, or exit if it is not the release."""
    clone = Path(hcvjax.__file__).resolve().parents[1]
    describe = ["git", "-C", str(clone), "describe", "--always", "--dirty", "--abbrev=7"]
    found = subprocess.run(describe, capture_output=True, text=True, check=False).stdout.strip()
    if found != commit:
        sys.exit(f"{clone} is not release {commit}; import hcvjax from an untouched clone of it")
    return clone


def _freeze_inputs(clone):
    """Copy the release's settings and presets, and have it write the countries and the plans."""
    for group, choices in {"setting": ("punjab", "pakistan"), "strategy": PRESETS}.items():
        (RELEASE / "conf" / group).mkdir(parents=True)
        for name in choices:
            text = (clone / "conf" / group / f"{name}.yaml").read_text(encoding="utf-8")
            text = text.replace("  - punjab\n", "  - released_punjab\n")  # Pakistan builds on it.
            (RELEASE / "conf" / group / f"released_{name}.yaml").write_text(text, encoding="utf-8")
    for name in COUNTRIES:
        record.printed_by(f"country={name}", "--template", f"{RELEASE / name}.yaml")
    saved = hcvjax.run(*PAKISTAN, "replications=4", strategies=PLANS).save("plans")
    shutil.copy(saved / "given_strategies.yaml", RELEASE / "plans.yaml")


def _record_eliminate():
    """Record the study, and keep the strategy file that it wrote."""
    result = hcvjax.run(*ELIMINATE, "hydra.run.dir=eliminate")
    shutil.copy("eliminate/strategies.yaml", RELEASE / "strategies.yaml")
    record.write(RELEASE / "eliminate.json", record.tables_of(result))
    record.write(RELEASE / "eliminate_choices.json", choices_of(result))


def _keep_finished_folders():
    """Keep a folder that the command wrote for a country, and one that Python saved."""
    short = (SMALL, "programme_years=3", "replications=4")
    record.printed_by("country=Nigeria", "strategy=combined", *short, "hydra.run.dir=country_run")
    strategies = {"test all": {"drives": {"all": {"share_per_year": {2022: 0.2, 2024: 0.5}}}}}
    setting = Path(shutil.copy(RELEASE / "Egypt.yaml", "Egypt.yaml"))
    hcvjax.run(*short, setting=setting, strategies=strategies).save("python_run")
    large = shutil.ignore_patterns("*.png", "*.svg", "*.html", "*.xlsx")
    for name in ("country_run", "python_run"):
        shutil.copytree(name, RELEASE / name, ignore=large)
        record.write(RELEASE / f"{name}.json", contents_of(hcvjax.load(RELEASE / name)))


def _keep_unfinished_folder():
    """Keep the folder of a run that was stopped part-way, and the patients of an unbroken run."""

    def stop_part_way(stage, done, total):
        if any(Path("unfinished").rglob("*.npz")):
            raise KeyboardInterrupt

    shutil.copy(RELEASE / "Nigeria.yaml", "Nigeria.yaml")
    arguments = (
        "setting_file=Nigeria.yaml",
        SMALL,
        "strategy=combined",
        "programme_years=3",
        "replications=8",
    )
    with contextlib.suppress(KeyboardInterrupt):
        hcvjax.run(*arguments, "hydra.run.dir=unfinished", progress=stop_part_way)
    shutil.copytree("unfinished", RELEASE / "unfinished")
    unbroken = hcvjax.run(*arguments).replications.groupby("replication")["patients"]
    record.write(RELEASE / "unfinished.json", {"patients": unbroken.agg(list).tolist()})


def _record_surface(clone):
    """Record the names, arguments, keys and shipped choices that later releases must keep."""
    groups = sorted(x for x in (clone / "conf").iterdir() if any(x.glob("*.yaml")))
    choices = {group.name: sorted(x.stem for x in group.glob("*.yaml")) for group in groups}
    surface = {
        "names": names(),
        "signatures": signatures(),
        "common_keys": common_keys(),
        "study_keys": {name: keys_of_study(name) for name in choices.pop("study")},
        "choices": choices,
    }
    record.write(RELEASE / "surface.json", surface)


def main():
    """Write every record and fixture. Work in a scratch folder, so that paths can be relative."""
    clone = clone_of(COMMIT)
    RELEASE.mkdir(exist_ok=False)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        _freeze_inputs(clone)
        _keep_finished_folders()
        _keep_unfinished_folder()
        _record_surface(clone)
        _record_eliminate()
        for name, case in CASES.items():
            record.write(RELEASE / f"{name}.json", record.tables_of(case()))


if __name__ == "__main__":
    main()
