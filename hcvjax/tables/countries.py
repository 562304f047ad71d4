"""Tell which country a name or an ISO code stands for."""

from difflib import get_close_matches
from functools import cache

from hcvjax.tables.cells import plain

# ISO 3166 lacks these names, which are in common use. Each follows its code.
_ALIASES = (
    "ARE:UAE; BRN:Brunei; CAF:CAR; CHN:PRC:PR China; CIV:Ivory Coast; "
    "COD:DRC:DR Congo:Congo Kinshasa; COG:Congo Brazzaville; CPV:Cape Verde; GBR:UK; "
    "HKG:China, Hong Kong SAR; KOR:ROK; LAO:Lao PDR; MAC:Macau:China, Macao SAR; MMR:Burma; "
    "PRK:DPRK:DPR Korea; PSE:Palestine:West Bank and Gaza:oPt:occupied Palestinian territory; "
    "RUS:Russia; SAU:KSA; SWZ:Swaziland; TLS:East Timor; TUR:Turkey; VEN:Venezuela, RB; ZAF:RSA"
)
# Nor does it have these parts of countries, under their English names.
_PARTS = {
    **dict.fromkeys(["england", "scotland", "wales", "northern ireland"], "GBR"),
    **{"gaza": "PSE", "west bank": "PSE", "holland": "NLD", "zanzibar": "TZA", "bavaria": "DEU"},
    **{"catalonia": "ESP", "sicily": "ITA", "flanders": "BEL", "somaliland": "SOM"},
}
_LEAST_LIKENESS = 0.8  # By difflib's measure, England is 0.71 like Finland.
_SHORT_FORMS = {"dem": "democratic", "rep": "republic", "fed": "federated", "st": "saint"}
_SMALL_WORDS = {"the", "of", "and", "s"}


def by_name(name: str) -> str | None:
    return _countries().get(_words(name))


def by_code(code: str) -> str | None:
    return _countries().get(code.upper())


def by_initials(name: str) -> str | None:
    """Return the country that is written with points, as U.S.A. and D.R. Congo are."""
    return by_code(name.replace(".", "")) or by_name(name.replace(".", ""))


def holding(name: str) -> set[str]:
    """Return the countries that have a state, a province or another part of this name."""
    if code := _PARTS.get(plain(name)):
        return {code}
    return {code for part, code in subdivisions() if part == plain(name)}


def resembling(name: str) -> set[str]:
    """Return the countries whose names have all these words, or else one spelt nearly so."""
    words = _words(name)
    names = {x: code for x, code in _countries().items() if isinstance(x, frozenset)}
    if within := {code for x, code in names.items() if words <= x}:
        return within
    # A slip seldom changes the first letter, and another place's name often does.
    spelt = " ".join(sorted(words))
    near = {text: x for y, x in names.items() if (text := " ".join(sorted(y)))[:1] == spelt[:1]}
    return {near[x] for x in get_close_matches(spelt, near, 1, _LEAST_LIKENESS)}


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
