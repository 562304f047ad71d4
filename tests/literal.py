"""The model taken literally: every person, every day, real professionals and real groups.

Plain NumPy on a plain dictionary, sharing no code with the engine, which it is there to check.
Replications stand side by side in the same arrays and never meet. This is the paper's model,
from a burn-in or a survey; `literal_care` adds diagnosis, care and prevention to it.
"""

import copy

import numpy as np

YEAR = 360
STATES = 13
HEALTHY, ACUTE, F0, F1, F2, F3, F4, DC, HCC, LT, SVR2, LIVER_DEAD, INJECTING_DEAD = range(STATES)
STAGES = dict(
    zip(
        ["acute", "f0", "f1", "f2", "f3", "f4", "dc", "hcc", "lt", "svr2"],
        range(1, 11),
        strict=True,
    )
)
PRICE_KEYS = {
    F0: "f0_f3",
    F1: "f0_f3",
    F2: "f0_f3",
    F3: "f0_f3",
    F4: "f4",
    DC: "dc",
    HCC: "hcc",
    LT: "lt",
    SVR2: "svr2",
}
FLAGS = [
    "viraemic",
    "antibody",
    "failed",
    "genotype_3",
    "unemployed",
    "patient",
    "treated",
    "counted",
    "gone",
    "dies_tomorrow",
]
INTEGERS = [
    "run",
    "born",
    "entered",
    "stage",
    "stage_since",
    "next_step",
    "injects_until",
    "restarted",
]


def by_age_days(from_age_years, values):
    band = np.searchsorted(from_age_years, np.arange(200), side="right") - 1
    return np.repeat(np.array(values)[band], YEAR)


def exits_of(disease, is_first_year, is_viraemic):
    """Return the probability that a cycle ends in a move from one state (row) to another."""
    q = disease["probability_per_year"]
    year = "first_year" if is_first_year else "later"
    exits = np.zeros((STATES, STATES))
    exits[ACUTE, HEALTHY] = disease["clearance_probability"]
    exits[ACUTE, F0] = 1 - disease["clearance_probability"]
    for stage, step in zip(
        (F0, F1, F2, F3), ("f0_to_f1", "f1_to_f2", "f2_to_f3", "f3_to_f4"), strict=True
    ):
        exits[stage, stage + 1] = 1 - (1 - q[step]) ** disease["fibrosis_pace"]
    exits[F4, [DC, HCC]] = q["f4_to_dc"], q["f4_to_hcc"]
    exits[DC, [HCC, LT, LIVER_DEAD]] = q["dc_to_hcc"], q["dc_to_lt"], q[f"dc_to_death_{year}"]
    exits[HCC, [LT, LIVER_DEAD]] = q["hcc_to_lt"], q["hcc_to_death"]
    exits[LT, LIVER_DEAD] = q[f"lt_to_death_{year}"]
    exits[SVR2, [DC, HCC]] = q["svr2_to_dc"], q["svr2_to_hcc"]
    if not is_viraemic and disease["cured_dc_hazard_ratio"] is not None:
        exits[DC] *= disease["cured_dc_hazard_ratio"]
    return exits


class Literal:
    def __init__(self, config, runs, seed):
        self.config, self.setting, self.runs = config, config["setting"], runs
        self.random = np.random.default_rng(seed)
        self.day, self.start = 0, self.years_before_programme() * YEAR
        self.end = self.start + config["programme_years"] * YEAR
        self.stop = self.end + config["economics"]["follow_up_years"] * YEAR
        if config["horizon_year"]:
            years_to_horizon = config["horizon_year"] + 1 - self.setting["survey"]["year"]
            self.stop = max(self.stop, years_to_horizon * YEAR)
        self.counts, self.totals = {}, {}
        # The last of the dead are buried within a year of the longest life's end.
        days = np.arange(self.stop + (self.setting["people"]["max_age_years"] + 1) * YEAR)
        self.worth_after_days = {
            kind: (1 + config["economics"][f"{kind}_discount_rate_per_year"]) ** (-days / YEAR)
            for kind in ("health", "cost")
        }
        table, utilities = self.setting["people"]["life_table"], self.setting["utilities"]
        self.dying = 1 - np.exp(
            -by_age_days(table["from_age_years"], table["hazard_per_year"]) / YEAR
        )
        self.age_weight = by_age_days(utilities["from_age_years"], utilities["by_age"])
        self.utility = np.ones(STATES)
        self.yearly_cost = np.zeros(STATES)
        self.entry_cost = np.zeros(STATES)
        for stage, key in PRICE_KEYS.items():
            self.utility[stage] = utilities["by_stage"][key]
            self.yearly_cost[stage] = self.setting["costs"]["per_year"][key]
            if stage in (F0, F4, DC, HCC, LT):
                self.entry_cost[stage] = self.setting["costs"]["on_entry"][key]
        self.exits = np.array(
            [
                [exits_of(self.setting["disease"], first, viraemic) for viraemic in (False, True)]
                for first in (False, True)
            ]
        )
        self.p = self.first_people()
        if self.setting["start"] == "survey":
            self.seed_survey()
        else:
            self.seed_burn_in()

    def years_before_programme(self):
        if self.setting["start"] == "burn_in":
            return self.setting["burn_in"]["years"]
        start_year = self.config["start_year"]
        return start_year - self.setting["survey"]["year"] if start_year else 0

    def chance(self, probability, size):
        return self.random.random(size) < probability

    def alive(self):
        """Return who lives. Those who died early are not `gone` until they would have died."""
        return ~self.p["gone"] & (self.p["stage"] < LIVER_DEAD)

    def injecting(self):
        return (self.p["injects_until"] > self.day) & ~self.p["gone"]

    def spell_days(self, size):
        drugs = self.setting["injecting"]
        if drugs["stops_at_random"]:
            return self.random.geometric(1 / (drugs["duration_years"] * YEAR), size)
        return round(drugs["duration_years"] * YEAR)

    def new_people(self, run, born):
        people = {name: np.zeros(run.size, bool) for name in FLAGS}
        people |= {name: np.zeros(run.size, np.int64) for name in INTEGERS}
        people |= {"run": run, "born": born, "luck": self.random.random(run.size)}
        people["entered"][:] = people["restarted"][:] = self.day
        people["next_step"][:] = -1
        people["unemployed"] = self.chance(self.setting["injecting"]["unemployed_share"], run.size)
        # Life-years, QALYs and costs: from the start (plain, discounted), and from entry (plain,
        # discounted from entry, discounted on the restarting clock).
        people["sums"] = np.zeros((5, 3, run.size))
        return people

    def first_people(self):
        table, size = self.setting["people"]["age_table"], self.setting["people"]["size"]
        edges = np.array([*table["from_age_years"], self.setting["people"]["max_age_years"]]) * YEAR
        band = self.random.choice(len(table["shares"]), size * self.runs, p=table["shares"])
        ages = self.random.integers(edges[band], edges[band + 1])
        return self.new_people(np.repeat(np.arange(self.runs), size), -ages)

    def seed_burn_in(self):
        p, size, ages = self.p, self.setting["people"]["size"], -self.p["born"]
        seeds, drugs = self.setting["burn_in"], self.setting["injecting"]
        for run in range(self.runs):
            own = np.arange(run * size, (run + 1) * size)
            young = own[ages[own] < (drugs["max_start_age_years"] + 1) * YEAR]
            injectors = self.random.choice(
                young, round(seeds["injectors_per_100000"] * size / 1e5), replace=False
            )
            p["injects_until"][injectors] = self.spell_days(injectors.size)
            infected = self.random.choice(
                np.setdiff1d(own, injectors),
                round(seeds["infections_per_100000"] * size / 1e5),
                replace=False,
            )
            self.infect(infected, None)
            self.enter(infected, F0)

    def seed_survey(self):
        p, survey = self.p, self.setting["survey"]
        if self.setting["injecting"]["stops_at_random"]:
            injecting = self.seed_injectors_who_stop_at_random()
        else:
            injecting = self.seed_survey_injectors()
        age = -p["born"] // YEAR
        band = np.searchsorted(survey["from_age_years"], age, side="right") - 1
        # A band's prevalence holds at each of its ages, for injectors and the others together.
        injectors_at_age = np.bincount(age, injecting)[age] / np.bincount(age)[age]
        draw, has = self.random.random(band.size), {}
        for marker in ("antibody", "rna"):
            total = np.resize(survey[f"{marker}_prevalence"], len(survey["from_age_years"]))[band]
            theirs = survey[f"injector_{marker}_prevalence"]
            others = (total - injectors_at_age * theirs) / (1 - injectors_at_age)
            has[marker] = draw < np.where(injecting, theirs, others)
        p["antibody"] |= has["antibody"]
        who = np.flatnonzero(has["rna"])
        self.infect(who, None)
        if survey["stage_shares_by_age"]:
            for number, stage_shares in enumerate(survey["stage_shares_by_age"]):
                self.seed_stages(who[band[who] == number], stage_shares)
        else:
            self.seed_stages(who, survey["stage_shares"])
        length = np.where(p["stage"][who] == ACUTE, self.setting["disease"]["acute_days"], YEAR)
        p["next_step"][who] = self.random.integers(1, length + 1)
        p["stage_since"][who] = p["next_step"][who] - length
        if survey["new_dc_share"] < 1:
            in_dc = who[p["stage"][who] == DC]
            p["stage_since"][in_dc[~self.chance(survey["new_dc_share"], in_dc.size)]] -= YEAR

    def seed_stages(self, who, stage_shares):
        shares = np.array(list(stage_shares.values()))
        stages = [STAGES[name] for name in stage_shares]
        self.p["stage"][who] = self.random.choice(stages, who.size, p=shares / shares.sum())

    def seed_injectors_who_stop_at_random(self):
        """Weigh each past day of starting age by the chance that its spell still goes on."""
        p, drugs = self.p, self.setting["injecting"]
        lasts_a_day = np.exp(-(1 / drugs["duration_years"] + drugs["extra_deaths_per_year"]) / YEAR)
        weight = 0
        weight_by_age = []
        for age_days in range(self.setting["people"]["max_age_years"] * YEAR):
            can_start = (
                drugs["min_start_age_years"] <= age_days // YEAR <= drugs["max_start_age_years"]
            )
            weight = weight * lasts_a_day + can_start
            weight_by_age.append(weight)
        weights = np.array(weight_by_age)[-p["born"]]
        prevalence = self.setting["survey"]["injecting_prevalence"]
        injecting = self.chance(prevalence * weights / weights.mean(), weights.size)
        p["injects_until"][injecting] = self.spell_days(injecting.sum())
        return injecting

    def seed_survey_injectors(self):
        """Each past day of starting age is as likely a start as any other."""
        p, drugs = self.p, self.setting["injecting"]
        duration = round(drugs["duration_years"] * YEAR)
        first = np.maximum(p["born"] + drugs["min_start_age_years"] * YEAR, 1 - duration)
        last = np.minimum(p["born"] + (drugs["max_start_age_years"] + 1) * YEAR - 1, 0)
        days = np.maximum(last - first + 1, 0)
        prevalence = self.setting["survey"]["injecting_prevalence"]
        injecting = self.chance(prevalence * days / days.mean(), days.size)
        began = self.random.integers(first[injecting], last[injecting] + 1)
        p["injects_until"][injecting] = began + duration
        return injecting

    def count(self, name, who):
        self.counts[name] = self.counts.get(name, 0) + np.bincount(
            self.p["run"][who], minlength=self.runs
        )

    def add(self, who, life, quality, cost):
        """Add today's share of each outcome on each clock, as the paper does."""
        p = self.p
        plain, discounted, whole_life, from_entry, from_restart = p["sums"]
        days_since_entry = self.day - p["entered"][who]
        days_since_restart = self.day - p["restarted"][who]
        for kind, rows in (("health", {0: life, 1: quality}), ("cost", {2: cost})):
            worth_from_entry = self.worth_after_days[kind][days_since_entry]
            worth_from_restart = self.worth_after_days[kind][days_since_restart]
            for row, amount in rows.items():
                if self.day >= self.start:
                    plain[row][who] += amount
                    discounted[row][who] += amount * self.discount(kind)
                whole_life[row][who] += amount
                from_entry[row][who] += amount * worth_from_entry
                from_restart[row][who] += amount * worth_from_restart

    def infect(self, who, route):
        p = self.p
        p["restarted"][who[~p["antibody"][who]]] = self.day
        p["stage"][who], p["viraemic"][who], p["antibody"][who] = ACUTE, True, True
        p["next_step"][who] = self.day + self.setting["disease"]["acute_days"]
        p["luck"][who] = self.random.random(who.size)  # assigned to treatment if under the uptake
        p["genotype_3"][who] = self.chance(self.setting["cure"]["genotype_3_share"], who.size)
        if route and self.start <= self.day < self.end:
            self.count(f"new_infections_{route}", who)
        elif route and self.day >= self.end:
            self.count("follow_up_infections", who)

    def enter(self, who, stage):
        p = self.p
        p["stage"][who], p["stage_since"][who], p["next_step"][who] = (
            stage,
            self.day,
            self.day + YEAR,
        )
        if stage in (HEALTHY, LIVER_DEAD, INJECTING_DEAD):
            p["viraemic"][who], p["next_step"][who] = False, -1
        if stage in (LIVER_DEAD, INJECTING_DEAD):
            p["injects_until"][who] = 0
        self.on_entry(who, stage)
        names = {
            F4: "cirrhosis_cases",
            HCC: "liver_cancers",
            LT: "transplants",
            LIVER_DEAD: "liver_deaths",
            INJECTING_DEAD: "injecting_deaths",
        }
        if stage in names and self.day >= self.start:
            self.count(names[stage], who)

    def on_entry(self, who, stage):
        if self.entry_cost[stage]:
            self.add(who, 0, 0, self.entry_cost[stage])

    def die_and_be_born(self):
        p, people = self.p, self.setting["people"]
        age = self.day - p["born"]
        p["gone"] |= self.chance(self.dying[age - 1], age.size) | (
            age >= people["max_age_years"] * YEAR
        )
        if self.setting["injecting"]["extra_deaths_per_year"]:
            self.enter(np.flatnonzero(p["dies_tomorrow"] & self.alive()), INJECTING_DEAD)
        if self.day <= self.stop:
            # Those who died early still count here, until they would have died anyway.
            size = np.bincount(p["run"][~p["gone"]], minlength=self.runs)
            births = self.random.poisson(size * people["births_per_1000_per_year"] / 1000 / YEAR)
            if births.any():
                run = np.repeat(np.arange(self.runs), births)
                new = self.new_people(run, np.full(run.size, self.day))
                self.p = {name: np.concatenate([p[name], new[name]], axis=-1) for name in p}

    def opioid_therapy_coverage(self):
        return 0

    def risk_a_day_of_injecting(self):
        drugs = self.setting["injecting"]
        if drugs["extra_deaths_per_year"]:
            spared = self.opioid_therapy_coverage() * (1 - drugs["opioid_therapy_death_ratio"])
            hazard = drugs["extra_deaths_per_year"] * (1 - spared) / YEAR
            who = np.flatnonzero(self.injecting())
            self.p["dies_tomorrow"][who[self.chance(1 - np.exp(-hazard), who.size)]] = True

    def progress(self):
        p = self.p
        due = np.flatnonzero((p["next_step"] == self.day) & ~p["gone"])
        p["next_step"][due] += YEAR
        is_first_year = self.day - p["stage_since"][due] == YEAR
        exits = self.exits[
            is_first_year.astype(int), p["viraemic"][due].astype(int), p["stage"][due]
        ]
        # A draw beyond all of a stage's exits gives `STATES`, and that person stays.
        targets = (self.random.random((due.size, 1)) >= exits.cumsum(axis=1)).sum(axis=1)
        for target in sorted(set(targets.tolist()) - {STATES}):
            self.enter(due[targets == target], target)

    def treatable(self, retreat=False):
        p = self.p
        chronic = p["viraemic"] & ~p["gone"] & (p["stage"] >= F0) & (p["stage"] <= DC)
        return chronic if retreat else chronic & ~p["failed"]

    def hold_round(self, uptake, coverage):
        assigned = self.treatable() & (self.p["luck"] < uptake)
        self.treat(np.flatnonzero(assigned & self.chance(coverage, assigned.size)))

    def treat(self, who):
        p, cure = self.p, self.setting["cure"]["probability"]
        if self.day >= self.start:
            self.count("treatments", who)
            p["treated"][who] = True
        p["restarted"][who] = self.day
        self.add(who, 0, 0, self.setting["costs"]["per_course"])
        quits = self.chance(self.setting["injecting"]["quit_on_treatment_probability"], who.size)
        p["injects_until"][who[quits]] = 0
        stage = p["stage"][who]
        in_f4 = np.where(p["genotype_3"][who], cure["f4_genotype_3"], cure["f4_other_genotypes"])
        cured = self.chance(
            np.select([stage < F4, stage == F4], [cure["f0_f3"], in_f4], cure["dc"]), who.size
        )
        p["failed"][who[~cured]], p["viraemic"][who[cured]] = True, False
        self.enter(who[cured & (stage < F4)], HEALTHY)
        self.enter(who[cured & (stage == F4)], SVR2)
        if self.setting["disease"]["cured_dc_hazard_ratio"] is None:
            self.enter(who[cured & (stage == DC)], SVR2)

    def risk(self, route):
        return self.setting[route]["infection_probability"]

    def at_clinics(self, alive):
        p, clinics = self.p, self.setting["clinics"]
        visits = sum(value for name, value in clinics.items() if name.endswith("per_person_year"))
        size = np.bincount(p["run"][~p["gone"]], minlength=self.runs)
        professionals = np.maximum(np.rint(size / clinics["people_per_professional"]), 1).astype(
            int
        )
        visitors = np.flatnonzero(alive & self.chance(visits / YEAR, alive.size))
        run = p["run"][visitors]
        seen = run * professionals.max() + self.random.integers(professionals[run])
        unsafe = self.chance(clinics["unsafe_probability"], self.runs * professionals.max())
        contaminated = unsafe & (
            np.bincount(seen[p["viraemic"][visitors]], minlength=unsafe.size) > 0
        )
        exposed = visitors[contaminated[seen] & (p["stage"][visitors] == HEALTHY)]
        return exposed[self.chance(self.risk("clinics"), exposed.size)]

    def by_needles(self, alive):
        p, drugs = self.p, self.setting["injecting"]
        injectors = np.flatnonzero(alive & (p["injects_until"] > self.day))
        visitors = self.random.permutation(
            injectors[self.chance(drugs["visit_probability_per_day"], injectors.size)]
        )
        visitors = visitors[np.argsort(p["run"][visitors], kind="stable")]
        run = p["run"][visitors]
        first_of_run = np.searchsorted(run, run)
        group = first_of_run + (np.arange(run.size) - first_of_run) // drugs["group_size"]
        shares = self.chance(drugs["sharing_probability"], run.size)
        dangerous = shares & (np.bincount(group[p["viraemic"][visitors]], minlength=run.size) > 0)
        exposed = visitors[dangerous[group] & (p["stage"][visitors] == HEALTHY)]
        return exposed[self.chance(self.risk("injecting"), exposed.size)]

    def start_injecting(self, alive):
        p, drugs = self.p, self.setting["injecting"]
        visitors = np.flatnonzero(
            self.chance(drugs["non_injector_visit_probability_per_day"], alive.size)
        )
        age = (self.day - p["born"][visitors]) // YEAR
        of_age = (drugs["min_start_age_years"] <= age) & (age <= drugs["max_start_age_years"])
        visitors = visitors[of_age & alive[visitors] & (p["injects_until"][visitors] <= self.day)]
        share = drugs["unemployed_share"]
        ratio = drugs["unemployed_share_of_injectors"] / share
        employed = drugs["start_probability_per_visit"] / (1 - share + share * ratio)
        starts = self.chance(
            np.where(p["unemployed"][visitors], employed * ratio, employed), visitors.size
        )
        p["injects_until"][visitors[starts]] = self.day + 1 + self.spell_days(starts.sum())

    def read(self, alive):
        p = self.p
        self.count("alive", alive)
        self.count("antibody_prevalence", alive & p["antibody"])
        self.count("rna_prevalence", alive & p["viraemic"])
        self.count("idu_prevalence", alive & (p["injects_until"] > self.day))
        for name, stage in STAGES.items():
            self.count(name, alive & (p["stage"] == stage))

    def care(self, alive, uptake, coverage):
        year, day = divmod(self.day - self.start, YEAR)
        if day == 0 and 0 <= year < len(coverage):
            self.hold_round(uptake, coverage[year])

    def accrue(self, alive):
        p, day = self.p, alive / YEAR
        quality = day * self.age_weight[self.day - p["born"]] * self.utility[p["stage"]]
        self.add(slice(None), day, quality, day * self.yearly_cost[p["stage"]])

    def discount(self, kind):
        return self.worth_after_days[kind][self.day - self.start]

    def count_years_lost_to_injecting(self):
        """Count today for each whom injecting killed after the start, and who would still live."""
        if not self.setting["injecting"]["extra_deaths_per_year"]:
            return
        p = self.p
        who = np.flatnonzero((p["stage"] == INJECTING_DEAD) & p["counted"] & ~p["gone"])
        quality = self.age_weight[self.day - p["born"][who]]
        for name, weights in (("life_years", None), ("qalys", quality)):
            lost = np.bincount(p["run"][who], weights, self.runs) / YEAR
            for suffix, factor in (("", 1), ("_discounted", self.discount("health"))):
                key = f"standard/population_injecting_{name}_lost{suffix}"
                self.totals[key] = self.totals.get(key, 0) + lost * factor

    def live_one_day(self, uptake=0, coverage=(), transmission=True):
        if self.day:
            self.die_and_be_born()
        self.progress()
        p = self.p
        alive = self.alive()
        if self.start <= self.day <= self.end:
            p["patient"] |= alive & p["viraemic"] & (p["stage"] != ACUTE)
        self.care(alive, uptake, coverage)
        if self.day == self.end:
            self.read(alive)
        self.risk_a_day_of_injecting()
        if self.day < self.stop and transmission:
            at_clinics, by_needles = self.at_clinics(alive), self.by_needles(alive)
            self.infect(at_clinics, "clinics")
            self.infect(np.setdiff1d(by_needles, at_clinics), "needles")
            self.start_injecting(alive)
        if self.day >= self.start:
            p["counted"] |= alive
            self.count_years_lost_to_injecting()
        self.accrue(alive)
        self.day += 1
        if self.day % 90 == 0:
            self.bury()

    def bury(self):
        """Moves the dead out of the arrays, and their outcomes into the totals."""
        gone = self.p["gone"]
        dead = {name: values[..., gone] for name, values in self.p.items()}
        self.p = {name: values.compress(~gone, axis=-1) for name, values in self.p.items()}
        sums, patient = dead["sums"], dead["patient"]
        published = np.stack([sums[2], np.where(patient, sums[4], sums[3])])
        published[:, 2] *= patient
        columns = {
            "patients": patient,
            "treated": dead["treated"] & patient,
            "standard/people": dead["counted"],
            "published/people": np.ones_like(patient),
        }
        for accounting, both in (("standard", sums[:2]), ("published", published)):
            for suffix, three in zip(("", "_discounted"), both, strict=True):
                for name, values in zip(("life_years", "qalys", "cost"), three, strict=True):
                    columns[f"{accounting}/population_{name}{suffix}"] = values
                    columns[f"{accounting}/patient_{name}{suffix}"] = values * patient
        for name, values in columns.items():
            self.totals[name] = self.totals.get(name, 0) + np.bincount(
                dead["run"], values, self.runs
            )

    def burn_in(self):
        while self.day < self.start:
            self.live_one_day()
        return self

    def programme(self, uptake, coverage, transmission=True):
        """Each outcome for each run, from a copy of this burn-in."""
        model = copy.deepcopy(self)
        while model.p["run"].size:
            model.live_one_day(uptake, coverage, transmission)
        return model.outcomes()

    def outcomes(self):
        found, totals = dict(self.counts), self.totals
        for name in ("antibody_prevalence", "rna_prevalence", "idu_prevalence"):
            found[name] = found[name] / found["alive"]
        found |= {
            "patients": totals["patients"],
            "effective_uptake": totals["treated"] / totals["patients"],
        }
        if self.setting["injecting"]["extra_deaths_per_year"]:
            for suffix in ("", "_discounted"):
                lost = totals[f"standard/population_injecting_life_years_lost{suffix}"]
                found[f"injecting_dalys{suffix}"] = lost
        for name, total in totals.items():
            accounting, _, outcome = name.partition("/")
            if outcome.startswith(("population_", "patient_")):
                found[name] = (
                    total
                    / totals[
                        "patients" if outcome.startswith("patient") else f"{accounting}/people"
                    ]
                )
        return found
