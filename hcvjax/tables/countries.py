"""This module tells which country a name or an ISO code stands for."""

from functools import cache

from hcvjax.tables.cells import plain

# ISO 3166 lacks these names, which are in common use. Each follows its code.
_ALIASES = (
    "BRN:Brunei; CIV:Ivory Coast; COD:DRC:DR Congo:Congo Kinshasa; COG:Congo Brazzaville; "
    "CPV:Cape Verde; GBR:UK; HKG:China, Hong Kong SAR; LAO:Lao PDR; MAC:Macau:China, Macao SAR; "
    "MMR:Burma; PRK:DPRK:DPR Korea; PSE:Palestine:West Bank and Gaza; RUS:Russia; SWZ:Swaziland; "
    "TLS:East Timor; TUR:Turkey; VEN:Venezuela, RB"
)
_SHORT_FORMS = {"dem": "democratic", "rep": "republic", "fed": "federated", "st": "saint"}
_SMALL_WORDS = {"the", "of", "and", "s"}


def by_name(name: str) -> str | None:
    return _countries().get(_words(name))


def by_code(code: str) -> str | None:
    return _countries().get(code.upper())


def is_in_a_name(name: str) -> bool:
    """Tell whether a word more may make another place, as it may of Niger and of Korea."""
    return any(_words(name) <= x for x in _countries() if isinstance(x, frozenset))


@cache
def subdivisions() -> frozenset[tuple[str, str]]:
    """Return the plain name and the code of every state or province, each with its country."""
    import pycountry

    names = ((x, name) for x in pycountry.subdivisions for name in (x.name, x.code.split("-")[1]))
    return frozenset((plain(name), by_code(x.country_code) or "") for x, name in names)


def _words(name: str) -> frozenset[str]:
    """Drop the order of the words, so that "Korea, Rep." is the Republic of Korea."""
    return frozenset(_SHORT_FORMS.get(word, word) for word in plain(name).split()) - _SMALL_WORDS


@cache
def _countries() -> dict[str | frozenset[str], str]:
    """Return each country's three letters, by any of its codes and by the words of any name."""
    import pycountry  # It is slow to import, and seldom needed.

    aliases = {code: names for code, *names in (x.split(":") for x in _ALIASES.split("; "))}
    found: dict[str | frozenset[str], str] = {}
    for x in pycountry.countries:
        names = [getattr(x, kind, x.name) for kind in ("name", "official_name", "common_name")]
        words = map(_words, names + aliases.get(x.alpha_3, []))
        found |= dict.fromkeys((x.alpha_2, x.alpha_3, x.numeric, *words), x.alpha_3)
    return found
