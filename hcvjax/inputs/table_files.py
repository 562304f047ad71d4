"""Puts the contents of a setting's table files in place of their names."""

import hashlib
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from hcvjax._errors import HcvjaxError
from hcvjax._files import CONF
from hcvjax.schema.config import Config, changed
from hcvjax.schema.setting import TableFile

if TYPE_CHECKING:
    from hcvjax.tables.life_table import LifeTable

SHIPPED = "hcvjax:"  # the prefix of a file that comes with the package


class Tables(NamedTuple):
    config: Config
    understood: list[str]
    sources: dict[str, str]
    hashes: dict[str, str]
    warnings: list[str]


def digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def read_tables(
    config: Config, folder_of: Callable[[str], Path], typed: Sequence[str] = ()
) -> Tables:
    """`folder_of` gives the folder to which the path at a key is relative.

    `typed` are the keys given on the command line.
    """
    people, changes = config.setting.people, {}
    found = Tables(config, [], {}, {}, [])

    if not (people.life_table.file or people.age_table.file):
        return found
    from hcvjax.tables.age_table import read_age_table  # most runs need neither
    from hcvjax.tables.life_table import LifeTable, read_life_table

    def read(reader: Callable[..., Any], name: str, values: str, table: TableFile) -> Any:
        assert table.file is not None
        key = f"setting.people.{name}"
        shipped = table.file.startswith(SHIPPED)
        path = (
            CONF / "data" / table.file.removeprefix(SHIPPED)
            if shipped
            else Path(table.file.replace("\\", "/"))
        )
        path = folder_of(f"{key}.file") / path.expanduser()
        keys = table.model_dump(exclude={"file", "from_age_years", values})
        is_inherited = config.setting_file is None and f"{key}.location" not in typed
        try:
            result = _read(reader, path, keys, is_inherited and f"{key}.file" in typed)
        except HcvjaxError as error:
            raise HcvjaxError(f"{key}: {error}") from None
        found.understood.append(str(result))
        if table.sex is None and (one_sex := re.search(r"\b(wo)?men only", str(result))):
            found.warnings.append(
                f"{key} is for {one_sex[0]}, and is used for everyone; give a table of both "
                "sexes, or set its sex if that is meant."
            )
        found.hashes[table.file] = digest(path)
        found.sources.update(
            {f"{key}.{column}": str(result) for column in ("from_age_years", values)}
        )
        return result

    life = LifeTable(people.life_table.from_age_years, people.life_table.hazard_per_year)
    if people.life_table.file:
        life = read(read_life_table, "life_table", "hazard_per_year", people.life_table)
        changes["life_table"] = {
            "from_age_years": life.from_age_years,
            "hazard_per_year": life.hazard_per_year,
        }
    if people.age_table.file:
        ages = read(read_age_table, "age_table", "shares", people.age_table)
        changes["age_table"] = _closed(ages.from_age_years, ages.shares, life, people.max_age_years)
    flat = {
        f"setting.people.{name}.{key}": value
        for name, table in changes.items()
        for key, value in table.items()
    }
    return found._replace(config=changed(config, flat, "the tables")) if flat else found


def _read(reader: Callable[..., Any], path: Path, keys: dict[str, Any], is_swapped: bool) -> Any:
    """A file put in place of a shipped setting's need not be of that setting's place."""
    try:
        return reader(path, **keys)
    except HcvjaxError:
        if is_swapped:
            with suppress(HcvjaxError):
                return reader(path, **keys | {"location": None})
        raise


def _closed(
    starts: tuple[int, ...], shares: tuple[float, ...], life: "LifeTable", max_age_years: int
) -> dict[str, tuple[Any, ...]]:
    """Spreads the open last band as the life table's survivors: evenly would make too many old."""
    ages = range(starts[-1], max(max_age_years, starts[-1] + 1))
    survivors = life.survivors([age + 0.5 for age in ages]) + 1e-300
    spread = shares[-1] * survivors / survivors.sum()
    return {"from_age_years": (*starts[:-1], *ages), "shares": (*shares[:-1], *spread.tolist())}
