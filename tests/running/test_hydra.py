"""The habits that users bring from other Hydra programs."""

import json
import os
import shlex
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
import yaml
from hydra.core.config_store import ConfigStore
from omegaconf import OmegaConf

import hcvjax
from hcvjax import HcvjaxError, cli
from hcvjax.inputs import hydra_configs, sweeps
from hcvjax.inputs.hydra_configs import Memory, compose
from hcvjax.inputs.overrides import with_config_dirs
from hcvjax.inputs.sweeps import expand, jobs_of
from hcvjax.running.job import load
from tests.helpers import QUICK, ROOT, command

ONE = (*QUICK, "replications=1")


def own(name, text):
    path = Path("my conf", f"{name}.yaml")
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return with_config_dirs([], [Path("my conf")])[0]


def test_a_glob_sweeps_shipped_and_own_choices():
    assert expand(["setting=glob(p*)"]) == [
        [f"setting={x}"] for x in ("pakistan", "paper", "punjab")
    ]
    path = own("treatment/twice_late", "defaults: [twice]")
    found = expand([path, "treatment=glob(twice*,exclude=*early)"])
    assert [job[1] for job in found] == ["treatment=twice", "treatment=twice_late"]


@pytest.mark.slow
def test_an_experiment_is_credited_and_its_recorded_command_runs_from_elsewhere(monkeypatch):
    text = "# @package _global_\nsetting:\n  costs:\n    per_course: 5  # our tender\nseed: 3\n"
    own("experiment/cheap", text)
    first = hcvjax.run(*ONE, "--config-dir", "my conf", "+experiment=cheap", "++hydra.run.dir=out")
    manifest = json.loads(Path("out/manifest.json").read_text())
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert manifest["config"]["setting"]["costs"]["per_course"] == 5
    assert "our tender" in page and "your config experiment/cheap" in page
    assert "a reported price of generic antivirals" not in page
    assert [Path(x).name for x in manifest["input_files_sha256"]] == ["cheap.yaml"]
    monkeypatch.chdir("out")
    assert hcvjax.run(*shlex.split(manifest["command"])[1:]).summary.equals(first.summary)


def test_an_own_setting_borrows_from_the_one_that_it_extends():
    path = own("setting/sindh", "defaults: [pakistan, _self_]\nreal_population: 50000000")
    sources = load(path, "setting=sindh").inputs.sources
    assert sources["setting.real_population"] == "your config setting/sindh"
    assert sources["setting.survey.injector_rna_prevalence"] == "[borrowed] Lim 2020"


def test_a_shipped_setting_credits_each_that_it_is_laid_over():
    sources = load("setting=lim2020").inputs.sources
    assert sources["setting.cure.probability.f0_f3"].startswith("[borrowed] Zhuang 2021")
    assert sources["setting.survey.year"] == "[borrowed] Lim 2018"


@pytest.mark.slow
def test_a_config_can_hold_a_sweep_and_the_command_line_wins():
    params = "{seed: '1,2', treatment: 'annual,end'}"
    text = f"# @package _global_\nhydra: {{mode: MULTIRUN, sweeper: {{params: {params}}}}}"
    path = own("experiment/grid", text)
    assert len(jobs_of([path, "+experiment=grid"], sweep=False).each) == 4
    each = jobs_of([path, "+experiment=grid", "seed=5,6,7"], sweep=False).each
    assert sorted({load(*job).config.seed for job in each}) == [5, 6, 7] and len(each) == 6
    for form in (
        "hydra.sweeper.params={seed:'1,2'}",
        "+hydra.sweeper.params={seed:'1,2'}",
        "+hydra.sweeper.params.seed='1,2'",
        "+hydra.sweeper.params.seed=range(2)",
        "++hydra.sweeper.params.treatment.uptake='0.3,0.4'",
    ):
        assert len(jobs_of([form], sweep=True).each) == 2
    swept = hcvjax.run("-m", *ONE, "hydra.sweeper.params={seed:'1,2'}")
    assert swept.summary["scenario"].nunique() == 4


def test_a_sweep_keeps_every_other_override():
    given = ("setting.costs={per_course:5}", "setting.costs={per_year:{f4:6}}", "study=tornado")
    job = load(*expand([*given, "~study.ranges.antiviral_price", "seed=1,2"])[1])
    config = job.config
    assert (config.setting.costs.per_course, config.setting.costs.per_year.f4) == (5, 6)
    assert "antiviral_price" not in job.study.ranges


@pytest.mark.parametrize("order", ["anual,end", "end,anual"])
def test_a_wrong_job_stops_no_other_wherever_it_stands(order):
    with pytest.raises(HcvjaxError, match=r"did you mean annual.*results are in out"):
        hcvjax.run("-m", *ONE, f"treatment={order}", "hydra.sweep.dir=out")
    assert "end 50%" in set(hcvjax.load("out").summary["scenario"])


@pytest.mark.parametrize(
    "folder", ["C:\\runs\\", "C:\\Users\\Zoë O'Neil\\runs (2)", "\\\\server\\share\\\\", "a\\'b"]
)
def test_windows_paths_arrive_as_typed(folder):
    for prefix in ("", "++"):
        assert compose([f"{prefix}hydra.run.dir={folder}"]).config.hydra.run.dir == folder


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("~treatment", "write treatment=none"),
        ("~setting", "every run needs setting"),
        ("~hydra.run.dir", "leave it out"),
        ("~hydra/launcher", "leave it out"),
        ("~seed", "seed: a value is missing"),
        ("~setting.costs", "setting.costs: a value is missing"),
        ("setting=[paper,punjab]", "write -m setting=paper,punjab"),
        ("treatment=null", "write treatment=none"),
        ("+setting=punjab", "setting"),
        ("setting@other=punjab", "setting"),
        ("+experiment=cheap", "experiment: unknown key"),
        ("--config-dir nowhere", "no such folder"),
        ("--config-name other", "unrecognized"),
        ("hydra.searchpath=5", "hydra.searchpath"),
        ("hydra.run.dir=null", "leave it out"),
        ("hydra.run.dir=", "no folder is named"),
        ("-m hydra.job.name=a,b", "cannot be swept"),
        ("-m hydra.sweeper.params=5", "params"),
        ("-m seed=glob(*)", "use it on a config group"),
        ("-m treatment=glob(x*)", "choose from annual"),
        ("-m seed=interval(0,1)", "no end"),
        ("-m seed=range(0)", "no values"),
        ("-m seed=range(0,5,0)", "no values"),
        ("-m seed=range(1000000000)", "over 100,000 jobs"),
        ("hydra/launcher=submitit_slurn", "did you mean submitit_slurm"),
    ],
)
def test_what_is_not_supported_gets_one_line(overrides, message):
    with pytest.raises(HcvjaxError, match=message):
        hcvjax.run(*overrides.split())
    assert not list(Path().iterdir())


def test_a_broken_config_of_ones_own_is_named():
    with pytest.raises(HcvjaxError, match=r"broken\.yaml"):
        load(own("experiment/broken", "a: [1"), "+experiment=broken")


@pytest.mark.parametrize(
    ("flags", "keys", "folder"),
    [
        ("--cfg hydra", {"hydra"}, "runs/${now"),
        ("--cfg hydra --resolve", {"hydra"}, "runs/2"),
        ("--resolve -c all seed=2", {"hydra", "seed"}, "runs/2"),
        ("--cfg job --resolve", {"seed"}, None),
    ],
)
def test_cfg_prints_the_job_or_hydras_keys(flags, keys, folder, capsys):
    cli.main(flags.split())
    printed = yaml.safe_load(capsys.readouterr().out)
    assert printed.keys() & {"hydra", "seed"} == keys
    assert folder is None or printed["hydra"]["run"]["dir"].startswith(folder)


@pytest.mark.slow
def test_pythonoptimize_gets_one_line():
    done = command("--cfg", env=os.environ | {"PYTHONOPTIMIZE": "2"})
    assert (done.returncode, done.stderr.count("\n")) == (1, 1) and "leave out -O" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize("platform", ["cuda", "nonsense"])
def test_a_platform_that_is_not_there_gets_one_line(platform):
    done = command(env=os.environ | {"JAX_PLATFORMS": platform})
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "set JAX_PLATFORMS=cpu" in done.stderr and not list(Path().iterdir())


def test_an_own_treatment_with_a_shipped_ones_name_is_still_compared():
    path = own("treatment/fast", "defaults: [annual, _self_]\nfirst_round_coverage: 1")
    swept = hcvjax.run("-m", *ONE, path, "treatment=annual,fast")
    assert list(swept.summary["scenario"].unique())[1:] == ["annual 50%", "fast 50%"]
    assert "in camps in years 0, 1, 2" in swept.answer[0]


def test_a_fault_in_every_job_is_found_without_composing_them_all(monkeypatch):
    calls = []
    monkeypatch.setattr(sweeps, "compose", lambda x, _: calls.append(x) or compose(x))
    with pytest.raises(HcvjaxError, match="did you mean replications"):
        jobs_of(["seed=range(1000)", "replicatons=3"], sweep=True)
    assert len(calls) <= 2


def test_a_host_programs_schema_named_config_is_not_taken_for_ours(monkeypatch):
    @dataclass
    class Theirs:
        learning_rate: float = 0.1

    expected = compose(["seed=3"]).parts
    store = ConfigStore.instance()
    monkeypatch.setattr(store, "repo", dict(store.repo))
    store.store("config", Theirs)
    monkeypatch.setattr(hydra_configs, "shared_memory", lambda _: Memory())
    assert compose(["seed=3"]).parts == expected


def test_a_composition_remembers_no_override_and_sees_every_edit(monkeypatch):
    conf = Path(shutil.copytree(ROOT / "conf", "conf")).resolve()
    monkeypatch.setattr(hydra_configs, "CONF", conf)

    def plain():
        config, parts = compose([])
        return OmegaConf.to_container(config), parts

    first = plain()
    compose(["seed=7", "hydra.run.dir=elsewhere", "setting=pakistan", "+extra=1"])
    compose([]).config.setting.people.size = 1
    assert plain() == first
    for seed in (5, 6):
        ConfigStore.instance().store("mine", {"seed": seed}, "stored", package="_global_")
        assert compose(["+stored=mine"]).config.seed == seed
    assert plain() == first
    (conf / "engine/default.yaml").write_text("shards: 3")
    assert compose([]).config.engine.shards == 3
