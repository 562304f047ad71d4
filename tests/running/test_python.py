"""`hcvjax.run` with plain data, and what a `Result` can do."""

import json
import pickle
import shlex
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import hcvjax
from hcvjax import HcvjaxError
from hcvjax._arguments import command_line
from tests.helpers import QUICK

FEW = ("setting=pakistan", "replications=3")


def test_data_gives_the_numbers_of_files_and_is_saved_with_a_command_that_repeats_them(monkeypatch):
    Path("ages.csv").write_text("Age,Population\n0-19,30\n20-59,50\n60+,10\n")
    setting = {
        "costs": {"per_course": np.int64(9000)},
        "people": {"age_table": {"file": Path("ages.csv")}},
    }
    plans = {
        "1.5: é <b>": {"start_probability": {2018: np.float32(0.5), 2020: "90%"}},
        "same": None,
    }
    result = hcvjax.run(*FEW, setting=setting, strategies=plans)
    assert result.config["setting"]["costs"]["per_course"] == 9000
    assert result.config["setting"]["name"] == "Pakistan"
    assert list(result.tables["value"]["treatment"]) == ["current", *plans]
    assert not list(Path().glob("runs")) and setting["people"]["age_table"]["file"] == Path(
        "ages.csv"
    )

    assert pickle.loads(pickle.dumps(result)).save("kept") == Path("kept")
    assert hcvjax.load("kept").summary.equals(result.summary)
    with pytest.raises(HcvjaxError, match="holds another run"):
        hcvjax.run(*FEW, "hydra.run.dir=kept", strategies={"b": {"retreat": True}})
    monkeypatch.chdir("kept")
    assert hcvjax.run(*shlex.split(result.command)[1:]).summary.equals(result.summary)


def test_a_sweep_takes_data_too_and_can_be_saved():
    result = hcvjax.run(
        *QUICK, "replications=2", "-m", "seed=1,2", setting={"costs": {"per_course": 0}}
    )
    assert not result.replications["population_cost_antivirals"].any()
    assert "-m" in result.command and (result.save("out") / "given_setting.yaml").exists()


def test_a_result_shows_itself_and_plots_also_once_loaded():
    result = hcvjax.run(*FEW, strategies={"<b>": {"clinic_risk_reduction": 0.5}})
    page = result._repr_html_()
    assert "Lives saved" in page and "&lt;b&gt;" in page and "<b>" not in page
    assert "<img" in result.to_html("Budget impact") and "Budget impact" in result.section_titles
    figures = result.plot()
    assert all(isinstance(x, Figure) for x in figures.values())
    loaded = hcvjax.load(hcvjax.load(result.save("one")).save("two"))
    assert loaded.plot().keys() == figures.keys() and "Lives saved" in loaded._repr_html_()
    now, then = (
        x["epidemic"].axes[1].lines[1].get_xydata() for x in (figures, loaded.plot("epidemic"))
    )
    assert np.array_equal(now, then)
    with pytest.raises(HcvjaxError, match="did you mean epidemic"):
        result.plot("epidemc")
    with pytest.raises(HcvjaxError, match="holds other files"):
        loaded.save("one")
    Path("two/figures/figures.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(HcvjaxError, match="newer hcvjax"):
        loaded.plot()


def test_progress_is_shown_if_asked_and_can_stop_a_run(capsys):
    hcvjax.run(*QUICK, "replications=2")
    assert capsys.readouterr() == ("", "")
    hcvjax.run(*QUICK, "replications=2", progress=True)
    assert "Replications: 2/2" in capsys.readouterr().err
    seen = []

    def stop(name, done, total):
        seen.append(done)
        if done:
            raise LookupError

    with pytest.raises(LookupError):
        hcvjax.run(*QUICK, "replications=20000", progress=stop)
    assert 0 < max(seen) < 20000


@pytest.mark.parametrize(
    ("overrides", "arguments", "message"),
    [
        ((), {"setting": "pakistan"}, "setting=pakistan"),
        ((), {"setting": {"cost": {}}}, r"^setting\.cost: unknown key; did you mean costs"),
        ((), {"setting": {"name": {1, 2}}}, r"setting\.name: a set is not plain data"),
        ((), {"setting": {"currency": "USD"}}, "^setting.currency: it is USD"),
        (("-m", "seed=1,2"), {"setting": Path("a.yaml")}, "a sweep takes a dict"),
        ((), {"strategies": {}}, "one or more"),
        ((), {"strategies": {"a": {"start_probability": 80}}}, r"^strategies\.a\..*write 0\.8"),
        ((), {"strategies": {"a": 0.5}}, "group of keys"),
        (("setting_file=a.yaml",), {"setting": {}}, "leave one out"),
        (("study.focus=b",), {"strategies": {"a": {}}}, "no strategy is named b"),
    ],
)
def test_bad_data_gets_one_line(overrides, arguments, message):
    with pytest.raises(HcvjaxError, match=message):
        hcvjax.run(*overrides, **arguments)


@pytest.mark.parametrize("word", ["a=[0,1]", "title='My plan'", r"file=C:\My data\a.yaml", "a=b"])
def test_a_printed_command_has_the_same_words_in_a_unix_shell_and_on_windows(word):
    line = command_line([word])
    assert shlex.split(line) == ["hcvjax", word]
    assert line.removeprefix("hcvjax ").strip('"') == word  # Windows knows no other quotes.


def test_a_word_that_a_shell_would_expand_keeps_its_single_quotes():
    assert command_line(["seed=${replications}"]) == "hcvjax 'seed=${replications}'"
