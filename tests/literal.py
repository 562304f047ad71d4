"""The model taken literally: every person, every day, real professionals and real groups.

Plain NumPy on a plain dictionary, sharing no code with the engine, which it is there to check.
Replications stand side by side in the same arrays and never meet. This is the paper's model,
from a burn-in or a survey; `literal_care` adds diagnosis, care and prevention to it.
"""

import copy

import numpy as np

YEAR = 360
HEALTHY, ACUTE, F0, F1, F2, F3, F4, DC, HCC, LT, SVR2, LIVER_DEAD = range(12)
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


def banded(starts, values):
    return np.array(values)[np.searchsorted(starts, np.arange(200), side="right") - 1]


class Literal:
    def __init__(self, config, runs, seed):
        self.config, self.setting, self.runs = config, config["setting"], runs
        self.random = np.random.default_rng(seed)
        self.day, self.start = 0, self.years_before_programme() * YEAR
        self.end = self.start + config["programme_years"] * YEAR
        self.stop = self.end + config["economics"]["follow_up_years"] * YEAR
        self.counts, self.totals = {}, {}
        table, utilities = self.setting["people"]["life_table"], self.setting["utilities"]
        self.dying = 1 - np.exp(-banded(table["from_age_years"], table["hazard_per_year"]) / YEAR)
        self.age_weight = banded(utilities["from_age_years"], utilities["by_age"])
        self.utility, self.yearly_cost, self.entry_cost = np.ones(12), np.zeros(12), np.zeros(12)
        for stage, key in PRICE_KEYS.items():
            self.utility[stage] = utilities["by_stage"][key]
            self.yearly_cost[stage] = self.setting["costs"]["per_year"][key]
            if stage in (F0, F4, DC, HCC, LT):
                self.entry_cost[stage] = self.setting["costs"]["on_entry"][key]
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
            p["injects_until"][injectors] = round(drugs["duration_years"] * YEAR)
            infected = self.random.choice(
                np.setdiff1d(own, injectors),
                round(seeds["infections_per_100000"] * size / 1e5),
                replace=False,
            )
            self.infect(infected, None)
            self.enter(infected, F0)

    def seed_survey(self):
        p, survey = self.p, self.setting["survey"]
        injecting = self.seed_survey_injectors()
        band = np.searchsorted(survey["from_age_years"], -p["born"] // YEAR, side="right") - 1
        injectors_in_band = np.bincount(band, injecting)[band] / np.bincount(band)[band]
        draw, has = self.random.random(band.size), {}
        for marker in ("antibody", "rna"):
            total = np.resize(survey[f"{marker}_prevalence"], len(survey["from_age_years"]))[band]
            theirs = survey[f"injector_{marker}_prevalence"]
            others = (total - injectors_in_band * theirs) / (1 - injectors_in_band)
            has[marker] = draw < np.where(injecting, theirs, others)
        p["antibody"] |= has["antibody"]
        who = np.flatnonzero(has["rna"])
        self.infect(who, None)
        shares = np.array(list(survey["stage_shares"].values()))
        stages = [STAGES[name] for name in survey["stage_shares"]]
        p["stage"][who] = self.random.choice(stages, who.size, p=shares / shares.sum())
        length = np.where(p["stage"][who] == ACUTE, self.setting["disease"]["acute_days"], YEAR)
        p["next_step"][who] = self.random.integers(1, length + 1)
        p["stage_since"][who] = p["next_step"][who] - length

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
        """The paper's incremental accumulation: today's share of each outcome, on each clock."""
        p, economics = self.p, self.config["economics"]
        rates = [economics["health_discount_rate_per_year"]] * 2 + [
            economics["cost_discount_rate_per_year"]
        ]
        decay = -np.log1p(rates)[:, None] / YEAR
        amounts = np.stack(np.broadcast_arrays(life, quality, cost, p["run"][who])[:3])
        if self.day >= self.start:
            p["sums"][0][:, who] += amounts
            p["sums"][1][:, who] += amounts * np.exp(decay * (self.day - self.start))
        p["sums"][2][:, who] += amounts
        p["sums"][3][:, who] += amounts * np.exp(decay * (self.day - p["entered"][who]))
        p["sums"][4][:, who] += amounts * np.exp(decay * (self.day - p["restarted"][who]))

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
        if stage in (HEALTHY, LIVER_DEAD):
            p["viraemic"][who], p["next_step"][who] = False, -1
        if stage == LIVER_DEAD:
            p["injects_until"][who] = 0
        self.on_entry(who, stage)
        names = {
            F4: "cirrhosis_cases",
            HCC: "liver_cancers",
            LT: "transplants",
            LIVER_DEAD: "liver_deaths",
        }
        if stage in names and self.day >= self.start:
            self.count(names[stage], who)

    def on_entry(self, who, stage):
        if self.entry_cost[stage]:
            self.add(who, 0, 0, self.entry_cost[stage])

    def die_and_be_born(self):
        p, people = self.p, self.setting["people"]
        age = self.day - p["born"]
        p["gone"] |= self.chance(self.dying[(age - 1) // YEAR], age.size) | (
            age >= people["max_age_years"] * YEAR
        )
        if self.day <= self.stop:
            # Those dead of liver disease still count here, until they would have died anyway.
            size = np.bincount(p["run"][~p["gone"]], minlength=self.runs)
            births = self.random.poisson(size * people["births_per_1000_per_year"] / 1000 / YEAR)
            if births.any():
                run = np.repeat(np.arange(self.runs), births)
                new = self.new_people(run, np.full(run.size, self.day))
                self.p = {name: np.concatenate([p[name], new[name]], axis=-1) for name in p}

    def progress(self):
        p, disease = self.p, self.setting["disease"]
        q = disease["probability_per_year"]
        due = np.flatnonzero((p["next_step"] == self.day) & ~p["gone"])
        p["next_step"][due] += YEAR
        stages = p["stage"][due]
        for stage in np.unique(stages):
            who = due[stages == stage]
            first = self.day - p["stage_since"][who] == YEAR
            exits = {
                ACUTE: {HEALTHY: disease["clearance_probability"], F0: 1},
                F0: {F1: q["f0_to_f1"]},
                F1: {F2: q["f1_to_f2"]},
                F2: {F3: q["f2_to_f3"]},
                F3: {F4: q["f3_to_f4"]},
                F4: {DC: q["f4_to_dc"], HCC: q["f4_to_hcc"]},
                DC: {
                    HCC: q["dc_to_hcc"],
                    LT: q["dc_to_lt"],
                    LIVER_DEAD: np.where(
                        first, q["dc_to_death_first_year"], q["dc_to_death_later"]
                    ),
                },
                HCC: {LT: q["hcc_to_lt"], LIVER_DEAD: q["hcc_to_death"]},
                LT: {
                    LIVER_DEAD: np.where(first, q["lt_to_death_first_year"], q["lt_to_death_later"])
                },
                SVR2: {DC: q["svr2_to_dc"], HCC: q["svr2_to_hcc"]},
            }[stage]
            draw = self.random.random(who.size)
            for target, probability in exits.items():
                self.enter(who[(draw >= 0) & (draw < probability)], target)
                draw = draw - probability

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
        self.enter(who[cured & (stage >= F4)], SVR2)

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
        p["injects_until"][visitors[starts]] = self.day + 1 + round(drugs["duration_years"] * YEAR)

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
        quality = day * self.age_weight[(self.day - p["born"]) // YEAR] * self.utility[p["stage"]]
        self.add(slice(None), day, quality, day * self.yearly_cost[p["stage"]])

    def live_one_day(self, uptake=0, coverage=(), transmission=True):
        if self.day:
            self.die_and_be_born()
        self.progress()
        p = self.p
        alive = ~p["gone"] & (p["stage"] != LIVER_DEAD)
        if self.start <= self.day <= self.end:
            p["patient"] |= alive & p["viraemic"] & (p["stage"] != ACUTE)
        self.care(alive, uptake, coverage)
        if self.day == self.end:
            self.read(alive)
        if self.day < self.stop and transmission:
            at_clinics, by_needles = self.at_clinics(alive), self.by_needles(alive)
            self.infect(at_clinics, "clinics")
            self.infect(np.setdiff1d(by_needles, at_clinics), "needles")
            self.start_injecting(alive)
        if self.day >= self.start:
            p["counted"] |= alive
        self.accrue(alive)
        self.day += 1
        if self.day % 90 == 0:
            self.bury()

    def bury(self):
        """Moves the dead out of the arrays, and their outcomes into the totals."""
        gone = self.p["gone"]
        dead = {name: values[..., gone] for name, values in self.p.items()}
        self.p = {name: values[..., ~gone] for name, values in self.p.items()}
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
