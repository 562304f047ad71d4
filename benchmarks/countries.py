"""Print the table in docs/countries.md: each country's simulated first year beside its targets."""

import hcvjax
from hcvjax.countries.figures import Country, with_who_figures
from hcvjax.report import words


def main() -> None:
    for country in sorted(map(Country, with_who_figures()), key=lambda x: x.name):
        short = "strategy=current", "programme_years=1", "replications=60"
        result = hcvjax.run(f"country={country.code}", *short, "setting.people.size=1000000")
        cells = [
            f"{words.estimate(row, digits=3)} for {words.number(row['target'])}"
            for _, row in result.tables["fit"].iterrows()
        ]
        print(f"| {' | '.join([country.name, *cells])} |", flush=True)


if __name__ == "__main__":
    main()
