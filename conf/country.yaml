# What every country's setting shares. The rest is worked out from conf/data/countries/.
start: survey
illustrative: true
currency: USD
price_year: 2023  # that of GDP and of the antivirals' price

survey:
  # Only their pattern is used.
  from_age_years: [0, 19, 30, 40, 50, 60]  # Sood 2018
  antibody_prevalence: [0.007, 0.017, 0.043, 0.062, 0.058, 0.043]  # likewise
  rna_prevalence: [0.004, 0.012, 0.031, 0.047, 0.045, 0.027]  # likewise

injecting:
  duration_years: 17.5  # [A] from one setting: PMC8133359
  quit_on_treatment_probability: 0  # [A]

disease:
  probability_per_year:
    dc_to_lt: 0.001  # [A] transplants are rare
    hcc_to_lt: 0.001  # likewise

cure:
  probability:
    f0_f3: 0.952  # Zhuang 2021: genotype 3, in practice
    f4_genotype_3: 0.894  # likewise
    f4_other_genotypes: 0.894  # [A] as for genotype 3

utilities:
  by_stage:
    f0_f3: 0.93  # [A] most feel well; the paper's 0.63 is of patients in care
    f4: 0.85  # [A]

care:
  confirmation_probability: 0.525  # [A] as in Delhi's clinics that refer: Markby et al., PMC9299915
  return_per_year: 0.02  # [A]

screening:
  cost_per_antibody_test: 2  # [A]
  cost_per_rna_test: 20  # [A]

# The willingness to pay, the costs of care and those of an injector's year are multiples of GDP a person.
willingness_to_pay_per_qaly: 1  # [A]
costs:
  per_course: 60  # generic antivirals under the 2023 pricing agreement (The Hepatitis Fund); dearer where that does not apply
  per_safer_visit: 0.1  # [A]
  per_needle_programme_year: 0.03  # [A]
  per_opioid_therapy_year: 0.15  # [A]
  in_care_share:
    f0_f3: 0.2  # [A]
    f4: 0.5  # [A]
  on_entry:
    f0_f3: 0.034  # [A] the costs of Das et al., in step with GDP
    f4: 0.025  # likewise
    dc: 0.023  # likewise
    hcc: 2.6  # likewise
    lt: 22  # likewise
  per_year:
    f0_f3: 0.097  # [A] the costs of Das et al., in step with GDP
    f4: 0.19  # likewise
    dc: 0.21  # likewise
    hcc: 0.44  # likewise
    lt: 0.21  # likewise
