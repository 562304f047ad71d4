"""Diagnosis, care and prevention taken literally: every test and every course, on its own day."""

from collections import defaultdict

import numpy as np

from tests.literal import (
    ACUTE,
    DC,
    F0,
    F4,
    HCC,
    HEALTHY,
    INJECTING_DEAD,
    LIVER_DEAD,
    LT,
    PRICE_KEYS,
    STAGES,
    STATES,
    SVR2,
    YEAR,
    Literal,
)

NO_CARE = {
    "tests_per_person_year": 0,
    "drives": {},
    "confirmation_probability": 1,
    "start_probability": 0,
    "return_per_year": 0,
    "retreat": False,
    "direct_share_per_year": 0,
    "direct_courses_per_year": 0,
    "direct_priority": (),
    "direct_cirrhosis_share": None,
    "direct_injector_share": None,
    "clinic_risk_reduction": 0,
    "needle_programme_coverage": 0,
    "opioid_therapy_coverage": 0,
}
NO_DRIVE = {
    "share_per_year": 0,
    "from_age_years": 0,
    "to_age_years": np.inf,
    "injectors_only": False,
    "repeat": False,
}
CATEGORIES = {
    "chronic_care": ("f0", "f1", "f2", "f3"),
    "cirrhosis_care": ("f4", "dc", "svr2"),
    "cancer_care": ("hcc",),
    "transplants": ("lt",),
}
IN_CATEGORY = np.array(
    [np.isin(range(STATES), [STAGES[name] for name in names]) for names in CATEGORIES.values()],
    float,
)
FLOWS = (
    "infections_clinics",
    "infections_needles",
    "antibody_tests",
    "rna_tests",
    "diagnoses",
    "treatments",
    "cures",
    "injector_infections",
    "injector_years",
    "liver_deaths",
    "injecting_deaths",
)


def overridden(below, above):
    """None keeps the value below, but stops a drive. Drives are merged by name."""
    merged = below | {key: value for key, value in above.items() if value is not None}
    if "drives" in below:
        merged["drives"] = below["drives"] | {
            name: overridden(below["drives"].get(name, NO_DRIVE), drive or NO_DRIVE)
            for name, drive in (above["drives"] or {}).items()
        }
    return merged


def in_year(levers, year):
    """Each path gives way to its value in that calendar year."""
    values = dict(levers)
    for key, value in levers.items():
        if key == "drives":
            values[key] = {name: in_year(drive, year) for name, drive in value.items()}
        elif isinstance(value, dict):
            values[key] = np.interp(year, *zip(*sorted(value.items()), strict=True))
    return values


def by_stage(values, otherwise):
    table = np.full(STATES, otherwise, float)
    for stage, key in PRICE_KEYS.items():
        if values.get(key) is not None:
            table[stage] = values[key]
    return table


class LiteralCare(Literal):
    """`burn_in` runs the years before the programme; `programme` follows the config's strategy."""

    def __init__(self, config, runs, seed):
        setting = config["setting"]
        self.surveyed = setting["start"] == "survey"
        self.all_know = not self.surveyed or setting["survey"]["diagnosed_share"] is None
        self.real_per_simulated = setting["real_population"] / setting["people"]["size"]
        self.current = overridden(NO_CARE, setting["care"])
        self.planned = overridden(self.current, config["strategy"])
        self.levers, self.just_diagnosed = NO_CARE, []
        self.is_a_round, self.not_paid_for = False, 0.0
        self.reached = dict.fromkeys(self.planned["drives"], 0.0)
        self.in_care = by_stage({} if self.all_know else setting["costs"]["in_care_share"], 1)
        self.disability = by_stage(setting["utilities"]["disability_weights"], 0)
        self.disability[[LIVER_DEAD, INJECTING_DEAD]] = 1
        self.tallies, self.flows, self.years = defaultdict(float), defaultdict(float), {}
        super().__init__(config, runs, seed)
        unaware = by_stage(setting["utilities"]["undiagnosed"] or {}, np.nan)
        self.unaware_utility = np.where(np.isnan(unaware), self.utility, unaware)
        self.courses_in_hand = self.random.random(runs)  # so that rounding down loses none

    def new_people(self, run, born):
        places = {f"place in {name}": self.random.random(run.size) for name in self.reached}
        flags = {name: np.zeros(run.size, bool) for name in ("diagnosed", "infected_injecting")}
        return super().new_people(run, born) | places | flags

    def seed_survey(self):
        super().seed_survey()
        p = self.p
        p["infected_injecting"] = self.injecting()
        by_symptoms = self.setting["disease"]["symptom_diagnosis_probability"]
        share = np.where(p["stage"] >= DC, by_symptoms, self.setting["survey"]["diagnosed_share"])
        p["diagnosed"] = self.chronic() & (self.all_know or self.chance(share, share.size))

    def chronic(self):
        return self.p["viraemic"] & ~self.p["gone"] & (self.p["stage"] != ACUTE)

    # Counting

    def per_run(self, who, weights=None):
        return np.bincount(self.p["run"][who], weights, self.runs)

    def add(self, who, life, quality, cost):
        """Standard accounting alone: the published one is for the paper's model."""
        if self.day >= self.start:
            plain, discounted = self.p["sums"][:2]
            for row, (amount, kind) in enumerate(
                [(life, "health"), (quality, "health"), (cost, "cost")]
            ):
                plain[row][who] += amount
                discounted[row][who] += amount * self.discount(kind)

    def tally(self, name, amounts, discounted_as=None):
        """From the programme's start."""
        if self.day >= self.start:
            self.tallies[name] += amounts
            if discounted_as:
                self.tallies[f"{name}_discounted"] += amounts * self.discount(discounted_as)

    def spend(self, category, amounts):
        self.tally(f"cost_{category}", amounts, "cost")

    def spend_on_stages(self, who, amounts):
        cell = self.p["stage"][who] * self.runs + self.p["run"][who]
        table = np.bincount(cell, amounts, STATES * self.runs).reshape(STATES, self.runs)
        if self.day < self.stop:
            self.spend("antivirals", table[SVR2])
            table[SVR2] = 0
        for category, amounts_by_run in zip(CATEGORIES, IN_CATEGORY @ table, strict=True):
            self.spend(category, amounts_by_run)

    def read_year(self, alive):
        p, chronic, injecting = self.p, self.chronic(), self.injecting()
        row = {name: self.flows.pop(name, np.zeros(self.runs)) for name in FLOWS}
        row |= {name: self.per_run(alive & (p["stage"] == stage)) for name, stage in STAGES.items()}
        row["diagnosed_share"] = self.per_run(chronic & p["diagnosed"]) / self.per_run(chronic)
        infected = self.per_run(injecting & p["viraemic"])
        row["injector_rna_prevalence"] = infected / self.per_run(injecting)
        row["population"] = self.per_run(alive)
        row["idu_prevalence"] = self.per_run(injecting) / row["population"]
        row["antibody_prevalence"] = self.per_run(alive & p["antibody"]) / row["population"]
        self.years[(self.day - self.start) // YEAR] = row

    def outcomes(self):
        found = {name: x for name, x in super().outcomes().items() if "published" not in name}
        people = self.totals["standard/people"]
        for name, total in self.tallies.items():
            if name.startswith("cost_"):
                found[f"standard/population_{name}"] = total / people
            else:
                found[name] = total
        for suffix in ("", "_discounted"):  # these costs are nobody's own
            for category in ("screening", "prevention"):
                shared = found[f"standard/population_cost_{category}{suffix}"]
                found[f"standard/population_cost{suffix}"] += shared
        for year in range(1, (self.stop - self.start) // YEAR + 1):
            found |= {f"year {year}/{name}": values for name, values in self.years[year].items()}
        return found

    # Who knows, and who pays

    def infect(self, who, route):
        super().infect(who, route)
        if route:
            self.p["infected_injecting"][who] = route == "needles"
            self.flows[f"infections_{route}"] += self.per_run(who)
            self.flows["injector_infections"] += self.per_run(who[self.injecting()[who]])

    def on_entry(self, who, stage):
        p = self.p
        if stage == HEALTHY:
            p["diagnosed"][who] = False
        elif stage in (LIVER_DEAD, INJECTING_DEAD):
            p["diagnosed"][who] = False
            cause = "liver" if stage == LIVER_DEAD else "injecting"
            self.flows[f"{cause}_deaths"] += self.per_run(who)
        elif stage == LT:
            self.pay(who, np.full(who.size, self.entry_cost[LT]))
        elif stage == F0 and self.all_know:
            self.just_diagnosed.append(self.diagnose(who))
        else:
            aware, unaware = who[p["diagnosed"][who]], who[~p["diagnosed"][who]]
            self.pay(aware, np.full(aware.size, self.entry_cost[stage] * self.in_care[stage]))
            if stage in (DC, HCC):
                noticed = self.setting["disease"]["symptom_diagnosis_probability"]
                found = unaware[self.chance(noticed, unaware.size)]
                self.just_diagnosed.append(self.diagnose(found))

    def pay(self, who, amounts):
        if who.size:
            self.add(who, 0, 0, amounts)
            self.spend_on_stages(who, amounts)

    def diagnose(self, who):
        """Returns those to whom it is news."""
        p = self.p
        who = who[~p["diagnosed"][who]]
        if not who.size:
            return who
        p["diagnosed"][who] = True
        self.flows["diagnoses"] += self.per_run(who)
        payers = who[p["stage"][who] != LT]  # a transplant was paid for at the time
        stage = p["stage"][payers]
        self.pay(payers, self.entry_cost[np.where(stage < F4, F0, stage)] * self.in_care[stage])
        return who

    def accrue(self, alive):
        p = self.p
        stage, day = p["stage"], alive / YEAR
        utility = np.where(p["diagnosed"], self.utility[stage], self.unaware_utility[stage])
        quality = day * self.age_weight[self.day - p["born"]] * utility
        cost = day * (self.yearly_cost * self.in_care)[stage] * (p["diagnosed"] | (stage == LT))
        self.add(slice(None), day, quality, cost)
        paying = np.flatnonzero(cost > 0)
        self.spend_on_stages(paying, cost[paying])
        # Those who died early are not gone until they would have died anyway.
        ill = np.flatnonzero((stage != HEALTHY) & p["counted"] & ~p["gone"])
        self.tally("dalys", self.per_run(ill, self.disability[stage[ill]]) / YEAR, "health")
        if self.day >= self.start:
            self.lose_a_day_of_work(ill)

    def lose_a_day_of_work(self, who):
        p, work = self.p, self.setting["work"]
        age = (self.day - p["born"][who]) // YEAR
        who = who[(work["from_age_years"] <= age) & (age < work["to_age_years"])]
        stage = p["stage"][who]
        employed = np.where(p["infected_injecting"][who] | (stage == INJECTING_DEAD), 0.5, 1)
        is_ill = (p["viraemic"][who] & (stage != ACUTE)) | np.isin(stage, [HCC, LT])
        lost = {"deaths": stage >= LIVER_DEAD, "illness": is_ill * work["time_lost_share"]}
        for cause, part in lost.items():
            days = self.per_run(who, part * employed) * self.discount("cost")
            self.tally(f"working_years_lost_to_{cause}", days / YEAR)

    # Care

    def care(self, alive, uptake, coverage):
        super().care(alive, uptake, coverage)
        if self.day % YEAR == 0 and self.day <= self.stop:
            self.pay_to_find_direct_patients()
            if self.day >= self.start:
                self.read_year(alive)
            self.begin_year()
        if self.day < self.stop:
            self.screen(alive)
            self.start_and_return()
            self.treat_directly()
            self.count_who_could_be_tested(alive)
            self.pay_for_prevention(alive)
        self.just_diagnosed = []

    def begin_year(self):
        """Set the year's levers. Those of the year after the last then hold for good."""
        strategy_ends = self.end if self.config["horizon_year"] else self.stop
        levers = self.planned if self.start <= self.day < strategy_ends else self.current
        if self.day < self.start and not self.surveyed:
            levers = NO_CARE
        self.levers = in_year(levers, (self.setting["survey"]["year"] or 0) + self.day // YEAR)
        self.drives_running = sum(
            drive["share_per_year"] > 0 and (drive["repeat"] or self.reached[name] < 1 - 1e-9)
            for name, drive in self.levers["drives"].items()
        )

    def screen(self, alive):
        p = self.p
        routine = self.chance(self.levers["tests_per_person_year"] / YEAR, alive.size)
        self.test(np.flatnonzero(alive & routine))
        for name, drive in self.levers["drives"].items():
            step, ahead = drive["share_per_year"] / YEAR, p[f"place in {name}"] - self.reached[name]
            self.reached[name] += step
            if drive["repeat"]:
                ahead -= np.floor(ahead)
            who = np.flatnonzero(alive & (ahead >= 0) & (ahead < step))
            age = (self.day - p["born"][who]) / YEAR
            who = who[(drive["from_age_years"] <= age) & (age < drive["to_age_years"])]
            self.test(who[self.injecting()[who]] if drive["injectors_only"] else who)
        fixed = self.setting["screening"]["cost_per_drive_year"] / self.real_per_simulated
        self.spend("screening", self.drives_running * fixed / YEAR)

    def test(self, who):
        p, screening = self.p, self.setting["screening"]
        who = who[~(p["diagnosed"][who] & p["viraemic"][who])]
        positive = who[
            p["antibody"][who] & self.chance(screening["antibody_sensitivity"], who.size)
        ]
        confirmed = positive[self.chance(self.levers["confirmation_probability"], positive.size)]
        self.pay_for_tests(antibody=who, rna=confirmed)
        self.just_diagnosed.append(self.diagnose(confirmed[self.chronic()[confirmed]]))

    def pay_for_tests(self, **tested):
        self.pay_for_so_many_tests(**{kind: self.per_run(who) for kind, who in tested.items()})

    def pay_for_so_many_tests(self, **counts):
        for kind, tests in counts.items():
            self.flows[f"{kind}_tests"] += tests
            self.tally(f"{kind}_tests", tests)
            self.spend("screening", tests * self.setting["screening"][f"cost_per_{kind}_test"])

    def hold_round(self, uptake, coverage):
        """Its screening is paid for, but has no say in who is treated."""
        self.is_a_round = True
        super().hold_round(uptake, coverage)
        self.is_a_round = False
        p = self.p
        alive = self.alive()
        screened = alive & self.chance(uptake * coverage, alive.size)
        self.pay_for_tests(antibody=screened, rna=screened & p["antibody"])
        if uptake * coverage:
            fixed = self.setting["screening"]["cost_per_round"]
            self.spend("screening", fixed / self.real_per_simulated)

    def start_and_return(self):
        levers, news = self.levers, np.concatenate(self.just_diagnosed)
        news = news[self.treatable(levers["retreat"])[news]]
        self.treat(news[self.chance(levers["start_probability"], news.size)])
        waiting = np.flatnonzero(self.treatable(levers["retreat"]) & self.p["diagnosed"])
        self.treat(waiting[self.chance(levers["return_per_year"] / YEAR, waiting.size)])

    def treat_directly(self):
        p, levers = self.p, self.levers
        who = np.flatnonzero(self.treatable(levers["retreat"]))
        today = 1 - (1 - levers["direct_share_per_year"]) ** (1 / YEAR)
        self.treat(who[self.chance(today, who.size)])
        self.courses_in_hand += levers["direct_courses_per_year"] / self.real_per_simulated / YEAR
        courses, self.courses_in_hand = np.divmod(self.courses_in_hand, 1)
        if not courses.any():
            return
        # Each course is meant for a group at random. One that finds nobody there goes to anyone.
        shares = [levers[f"direct_{name}_share"] for name in ("cirrhosis", "injector")]
        left = courses.astype(int)
        if shares != [None, None]:
            meant = self.random.multinomial(left, [*(x or 0 for x in shares), 0])
            groups = [p["stage"] >= F4, self.injecting()]
            stated = [x & (share is not None) for x, share in zip(groups, shares, strict=True)]
            part = np.argmax([*stated, np.ones_like(groups[0])], axis=0)
            for number in range(3):
                left = left - self.treat_the_first(meant[:, number], part == number)
        self.treat_the_first(left, True)

    def treat_the_first(self, courses, among):
        """Give each run's courses by priority and then by lot, and return how many were given."""
        p, levers = self.p, self.levers
        if not courses.any():
            return 0
        who = np.flatnonzero(self.treatable(levers["retreat"]) & (courses > 0)[p["run"]] & among)
        groups = {"cirrhosis": p["stage"][who] >= F4, "injectors": self.injecting()[who]}
        in_order = [groups[name] for name in levers["direct_priority"]]
        rank = np.argmax([*in_order, np.ones(who.size, bool)], axis=0)
        queue = who[np.lexsort((self.random.random(who.size), rank, p["run"][who]))]
        run = p["run"][queue]
        chosen = queue[np.arange(run.size) - np.searchsorted(run, run) < courses[run]]
        self.treat(chosen)
        return np.bincount(p["run"][chosen], minlength=courses.size)

    def count_who_could_be_tested(self, alive):
        p = self.p
        unknown = alive & ~(p["diagnosed"] & p["viraemic"])
        groups = unknown, unknown & p["antibody"], unknown & self.chronic()
        self.flows["testable_days"] += np.array([self.per_run(x) for x in groups])

    def pay_to_find_direct_patients(self):
        """Swap the year's undiagnosed patients for the diagnosed who wait, and find the others."""
        p, screening = self.p, self.setting["screening"]
        patients = self.flows.pop("undiagnosed_patients", np.zeros(self.runs))
        everyone, antibody, chronic = self.flows.pop("testable_days", np.ones((3, self.runs)))
        self.not_paid_for = self.not_paid_for + patients
        waiting = self.per_run(self.chronic() & p["diagnosed"] & ~p["failed"])
        to_find = np.maximum(self.not_paid_for - waiting, 0)
        self.not_paid_for -= to_find
        each = np.minimum(to_find, patients) / np.maximum(chronic, YEAR)
        followed_up = screening["antibody_sensitivity"] * self.levers["confirmation_probability"]
        if self.day > self.start:
            self.day -= YEAR // 2  # They are discounted from the middle of their year.
            self.pay_for_so_many_tests(antibody=each * everyone / followed_up, rna=each * antibody)
            self.day += YEAR // 2

    def treat(self, who):
        if who.size:
            news = self.diagnose(who)
            self.flows["undiagnosed_patients"] += self.per_run(news) * (not self.is_a_round)
            super().treat(who)
            self.flows["treatments"] += self.per_run(who)
            self.flows["cures"] += self.per_run(who[~self.p["viraemic"][who]])
            self.spend("antivirals", self.per_run(who) * self.setting["costs"]["per_course"])

    # Prevention

    def opioid_therapy_coverage(self):
        return self.levers["opioid_therapy_coverage"]

    def risk(self, route):
        levers, drugs = self.levers, self.setting["injecting"]
        if route == "clinics":
            return super().risk(route) * (1 - levers["clinic_risk_reduction"])
        risk = super().risk(route)
        for service in ("needle_programme", "opioid_therapy"):
            risk *= 1 - levers[f"{service}_coverage"] * (1 - drugs[f"{service}_risk_ratio"])
        return risk

    def pay_for_prevention(self, alive):
        levers, costs, clinics = self.levers, self.setting["costs"], self.setting["clinics"]
        rate = sum(value for name, value in clinics.items() if name.endswith("per_person_year"))
        safer_visits = self.per_run(alive) * rate / YEAR * levers["clinic_risk_reduction"]
        self.spend("prevention", safer_visits * costs["per_safer_visit"])
        injector_years = self.per_run(self.injecting()) / YEAR
        self.flows["injector_years"] += injector_years
        for service in ("needle_programme", "opioid_therapy"):
            covered = injector_years * levers[f"{service}_coverage"]
            self.spend("prevention", covered * costs[f"per_{service}_year"])
