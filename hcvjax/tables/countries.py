"""Tells which country a name or an ISO code stands for."""

from functools import cache

from hcvjax.tables.cells import plain

# Names in common use that ISO 3166 lacks.
_ALIASES = {
    "BRN": ["Brunei"],
    "CIV": ["Ivory Coast"],
    "COD": ["DRC", "DR Congo", "Congo Kinshasa"],
    "COG": ["Congo Brazzaville"],
    "CPV": ["Cape Verde"],
    "GBR": ["UK"],
    "HKG": ["China, Hong Kong SAR"],
    "LAO": ["Lao PDR"],
    "MAC": ["Macau", "China, Macao SAR"],
    "MMR": ["Burma"],
    "PRK": ["DPRK", "DPR Korea"],
    "PSE": ["Palestine", "West Bank and Gaza"],
    "RUS": ["Russia"],
    "SWZ": ["Swaziland"],
    "TLS": ["East Timor"],
    "TUR": ["Turkey"],
    "VEN": ["Venezuela, RB"],
}
_SHORT_FORMS = {"dem": "democratic", "rep": "republic", "fed": "federated", "st": "saint"}
_SMALL_WORDS = {"the", "of", "and", "s"}


def by_name(name: str) -> str | None:
    return _names().get(_words(name))


def by_code(code: str) -> str | None:
    return _codes().get(code.upper())


def is_in_a_name(name: str) -> bool:
    """True of Niger and of Korea, where a word more may make another place."""
    return any(_words(name) <= words for words in _names())


def _words(name: str) -> frozenset[str]:
    """Without their order, so that "Korea, Rep." is the Republic of Korea."""
    return frozenset(_SHORT_FORMS.get(word, word) for word in plain(name).split()) - _SMALL_WORDS


@cache
def _names() -> dict[frozenset[str], str]:
    import pycountry  # slow to import, and seldom needed

    return {
        _words(name): country.alpha_3
        for country in pycountry.countries
        for name in (
            *(getattr(country, kind, "") for kind in ("name", "official_name", "common_name")),
            *_ALIASES.get(country.alpha_3, ()),
        )
        if name
    }


@cache
def _codes() -> dict[str, str]:
    import pycountry

    return {
        code: country.alpha_3
        for country in pycountry.countries
        for code in (country.alpha_2, country.alpha_3, country.numeric)
    }
