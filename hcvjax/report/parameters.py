"""List the parameters with their sources."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from hcvjax.report.document import Section
from hcvjax.schema.config import SCHEMA
from hcvjax.schema.quantities import Kind

TITLE = "Parameters and sources"
_LONGEST_LIST = 8


def shown(value: Any) -> str:
    """Return a parameter's value as text, cutting a long list short."""
    if isinstance(value, list | tuple):
        between = "; " if any(isinstance(x, dict) for x in value) else ", "
        more = f" ... ({len(value)} values; see manifest.json)" * (len(value) > _LONGEST_LIST)
        return between.join(map(shown, value[:_LONGEST_LIST])) + more
    if isinstance(value, dict):
        return ", ".join(f"{name}: {shown(x)}" for name, x in value.items())
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.10g}" if abs(value) >= 1 else f"{value:.4g}"


def _meaning(key: str, money: str) -> str:
    """Return the label and unit that the schema declares. A study's options have none there."""
    declared = SCHEMA.at(key)
    if declared is None:
        return ""
    unit = declared.unit.replace("money", money) if declared.kind is Kind.MONEY else declared.unit
    return f"{declared.label} ({unit})" if unit and declared.quantity else declared.label


def section(
    values: Mapping[str, Any], sources: Mapping[str, str], notes: list[str], money: str
) -> Section:
    """Return the table of every key that has a value, with its source and its meaning."""
    rows = [
        (key, shown(value), sources.get(key, ""), _meaning(key, money))
        for key, value in values.items()
        if value not in (None, {}, [])
    ]
    text = (
        "[A] marks an assumption, [C] a point where the paper contradicts itself, [derived] a "
        "value worked out from others, and [borrowed] one taken over from another setting. "
        "Each key can be set on the command line."
    )
    return Section(
        TITLE,
        [*notes, text],
        table=pd.DataFrame(rows, columns=["Key", "Value", "Source", "Meaning"]),
        is_annex=True,
    )
