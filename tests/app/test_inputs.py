"""What the live page takes as an upload, and as arguments."""

from pathlib import Path

import pytest

from hcvjax import HcvjaxError, cli
from hcvjax.app import uploads

AGES = "Age,Population\n0-19,10\n20-59,30\n60+,10\n"


def keep(files):
    Path("kept").mkdir(exist_ok=True)
    for number, text in enumerate(files.values()):
        Path(str(number)).write_text(text)
    given = {name: Path(str(number)) for number, name in enumerate(files)}
    return uploads.keep(given, Path("kept").resolve()).setting


@pytest.mark.parametrize("name", ["ages.csv", "tables/ages.csv", r"tables\ages.csv"])
def test_a_table_is_kept_where_its_setting_expects_it(name):
    setting = keep({"../mine.yaml": f"people: {{age_table: {{file: '{name}'}}}}", "ages.csv": AGES})
    assert setting.parent.parent == Path("kept").resolve()
    assert (setting.parent / name.replace("\\", "/")).read_text() == AGES


@pytest.mark.parametrize(
    "name",
    [
        "{here}/ages.csv",
        "../../ages.csv",
        "~/ages.csv",
        "C:ages.csv",
        "hcvjax:../config.yaml",
        "b.csv",
    ],
)
def test_a_setting_may_name_no_file_but_those_uploaded(name):
    Path("ages.csv").write_text(AGES)
    text = f"people: {{life_table: {{file: '{name.format(here=Path.cwd())}'}}}}"
    with pytest.raises(HcvjaxError, match=r"life_table\.file: .*upload"):
        keep({"mine.yaml": text, "ages.csv": AGES})


def test_a_fault_in_an_upload_names_the_file_and_not_where_it_is_kept():
    with pytest.raises(HcvjaxError, match=r"^mine\.yaml, line 2"):
        keep({"mine.yaml": "name: a\nname: b"})
    with pytest.raises(HcvjaxError, match="one setting file"):
        keep({"ages.csv": AGES})


@pytest.mark.parametrize("arguments", [["--port", "9"], ["--serve", "country=Peru"]])
def test_serve_takes_a_port_and_nothing_else(arguments):
    with pytest.raises(SystemExit, match="--serve takes --port and nothing else"):
        cli.main(arguments)
