format_version: 1
currency: "KHR"
figures:
  infected: 200000.0  # your own figure
willingness_to_pay_per_qaly: 3887000.0  # Pichon-Riviere 2023: 0.52 times GDP a person in 2023 (World Bank); converted at 4100 to the USD
costs:
  per_course: 369000.0  # your own figure
  per_safer_visit: 410.0  # [A]: 0.1 in the poorest countries; converted at 4100 to the USD
  on_entry:
    f0_f3: 254100.0  # [A] the costs of Das et al., in step with GDP: 0.034 times GDP a person in 2023 (World Bank); converted at 4100 to the USD
    f4: 186900.0  # [A] the costs of Das et al., in step with GDP: 0.025 times GDP a person in 2023 (World Bank); converted at 4100 to the USD
    dc: 171900.0  # [A] the costs of Das et al., in step with GDP: 0.023 times GDP a person in 2023 (World Bank); converted at 4100 to the USD
    hcc: 19430000.0  # [A] the costs of Das et al., in step with GDP: 2.6 times GDP a person in 2023 (World Bank); converted at 4100 to the USD
    lt: 164400000.0  # [A] the costs of Das et al., in step with GDP: 22 times GDP a person in 2023 (World Bank); converted at 4100 to the USD
  per_year:
    f0_f3: 724900.0  # [A] the costs of Das et al., in step with GDP: 0.097 times GDP a person in 2023 (World Bank); converted at 4100 to the USD
    f4: 1420000.0  # [A] the costs of Das et al., in step with GDP: 0.19 times GDP a person in 2023 (World Bank); converted at 4100 to the USD
    dc: 1569000.0  # [A] the costs of Das et al., in step with GDP: 0.21 times GDP a person in 2023 (World Bank); converted at 4100 to the USD
    hcc: 3289000.0  # [A] the costs of Das et al., in step with GDP: 0.44 times GDP a person in 2023 (World Bank); converted at 4100 to the USD
    lt: 1569000.0  # [A] the costs of Das et al., in step with GDP: 0.21 times GDP a person in 2023 (World Bank); converted at 4100 to the USD
    svr2: 0.0  # [borrowed] [A]; converted at 4100 to the USD
  per_needle_programme_year: 224200.0  # [A]: 0.03 times GDP a person in 2023 (World Bank); converted at 4100 to the USD
  per_opioid_therapy_year: 1121000.0  # [A]: 0.15 times GDP a person in 2023 (World Bank); converted at 4100 to the USD
  per_extra_confirmation: 41000.0  # [A] tracing one person, or taking a sample on the spot: 10 in the poorest countries; converted at 4100 to the USD
  per_extra_start: 82000.0  # [A] tracing and counselling one person: 20 in the poorest countries; converted at 4100 to the USD
  per_call_back: 123000.0  # [A] tracing several people for each who comes: 30 in the poorest countries; converted at 4100 to the USD
screening:
  cost_per_antibody_test: 8200.0  # [A]: 2 in the poorest countries; converted at 4100 to the USD
  cost_per_rna_test: 82000.0  # [A]: 20 in the poorest countries; converted at 4100 to the USD
  cost_per_round: 0.0  # [borrowed] for the whole real population; Das et al. leave screening out; converted at 4100 to the USD
  cost_per_drive_year: 0.0  # [borrowed] for the whole real population; Das et al. leave screening out; converted at 4100 to the USD
health_spending_per_person: 501800.0  # in 2021 (WHO and the World Bank); converted at 4100 to the USD
intervals:
  "figures.infected": [150000.0, 260000.0]  # your own range
  willingness_to_pay_per_qaly: [1569000.0, 4932000.0]  # Pichon-Riviere 2023
  "costs.per_course": null  # taken as exact
  "costs.per_safer_visit": [136.7, 1230.0]  # [A] a factor of 3
  "costs.on_entry.f0_f3": [84710.0, 762200.0]  # [A] a factor of 3
  "costs.on_entry.f4": [62280.0, 560500.0]  # [A] a factor of 3
  "costs.on_entry.dc": [57320.0, 515800.0]  # [A] a factor of 3
  "costs.on_entry.hcc": [6478000.0, 58300000.0]  # [A] a factor of 3
  "costs.on_entry.lt": [54820000.0, 493200000.0]  # [A] a factor of 3
  "costs.per_year.f0_f3": [241700.0, 2175000.0]  # [A] a factor of 3
  "costs.per_year.f4": [473600.0, 4260000.0]  # [A] a factor of 3
  "costs.per_year.dc": [523200.0, 4707000.0]  # [A] a factor of 3
  "costs.per_year.hcc": [1096000.0, 9865000.0]  # [A] a factor of 3
  "costs.per_year.lt": [523200.0, 4707000.0]  # [A] a factor of 3
  "costs.per_needle_programme_year": [74740.0, 672800.0]  # [A] a factor of 3
  "costs.per_opioid_therapy_year": [373700.0, 3363000.0]  # [A] a factor of 3
  "costs.per_extra_confirmation": [13670.0, 123000.0]  # [A] a factor of 3
  "costs.per_extra_start": [27330.0, 246000.0]  # [A] a factor of 3
  "costs.per_call_back": [41000.0, 369000.0]  # [A] a factor of 3
  "screening.cost_per_antibody_test": [2733.0, 24600.0]  # [A] a factor of 3
  "screening.cost_per_rna_test": [27330.0, 246000.0]  # [A] a factor of 3
