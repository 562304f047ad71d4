"""Where each value comes from: the comment beside it, in conf/ or in the user's file."""

from collections.abc import Mapping
from functools import cache

from hcvjax._files import CONF
from hcvjax.inputs import plain_yaml

BORROWED = "[borrowed]"
COMMAND_LINE = "set on the command line"


def of_document(document: plain_yaml.Document, prefix: str, otherwise: str = "") -> dict[str, str]:
    """A comment that ends in "likewise" repeats the one above it."""
    sources, previous = {}, ""
    for key in document.lines:
        comment = document.comments.get(key, "")
        previous = previous if comment.endswith("likewise") else comment or previous
        sources[prefix + key] = previous if comment else otherwise
    return sources


@cache
def _of_shipped(name: str, prefix: str) -> dict[str, str]:
    path = CONF / f"{name}.yaml"
    if not path.is_file():
        return {}
    return of_document(plain_yaml.parse(path, path.read_text(encoding="utf-8")), prefix)


def of_choices(choices: Mapping[str, str]) -> dict[str, str]:
    """For the files that Hydra chose."""
    sources = _of_shipped("config", "") | _of_shipped("setting/paper", "setting.")
    if choices["setting"] != "paper":
        sources = borrowed(sources)
    for group in ("setting", "treatment", "economics"):
        sources |= _of_shipped(f"{group}/{choices[group]}", f"{group}.")
    for prefix in ("study.", ""):  # a study's file may set keys outside its group
        sources |= _of_shipped(f"study/{choices['study']}", prefix)
    return sources


def borrowed(sources: Mapping[str, str]) -> dict[str, str]:
    """Marks a setting's values as another region's, before a region's own are laid over them."""
    return {
        key: f"{BORROWED} {source}"
        if key.startswith("setting.") and source and BORROWED not in source
        else source
        for key, source in sources.items()
    }
