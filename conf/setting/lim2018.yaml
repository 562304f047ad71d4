# Pakistan as Lim et al. 2018 (PMC5913612) model it, under the paper's rules. It has no care.
# To fit it again: hcvjax setting=lim2018 study=calibrate
defaults:
  - pakistan
  - _self_

name: Pakistan, as in Lim 2018
real_population: 193000000  # [derived] grows to the 222 million of whom Lim 2020's 13.8 million are 6.2%

survey:
  diagnosed_share: 0  # [A]
  rna_prevalence: [0.0168, 0.0358, 0.0773]  # [derived] Lim 2018's 3.9% chronic, plus the acute, in the pattern of Lim 2020
  antibody_prevalence: [0.0227, 0.0484, 0.1045]  # [derived] the infected, and the 26% who cleared
  stage_shares:
    acute: 0.044  # [derived] half a year of new infections
    f0: 0.245  # [A] the source's stages were not seen
    f1: 0.27  # [A] the source's stages were not seen
    f2: 0.16  # [A] the source's stages were not seen
    f3: 0.12  # [A] the source's stages were not seen
    f4: 0.14  # [A] the source's stages were not seen
    dc: 0.016  # [A] the source's stages were not seen
    hcc: 0.005  # [A] the source's stages were not seen

clinics:
  infection_probability: 0.003331  # calibrated to the targets below

injecting:
  start_probability_per_visit: 8.087e-6  # calibrated to the targets below
  sharing_probability: 0.05148  # calibrated to the targets below

care:
  tests_per_person_year: 0  # Lim 2018's baseline has no treatment
  confirmation_probability: 1  # Lim 2018's baseline has no treatment
  start_probability: 0  # Lim 2018's baseline has no treatment
  return_per_year: 0  # Lim 2018's baseline has no treatment

calibration:
  observations:
    new_infections: {outcome: infections, year: 2016, value: 700000, interval: [650000, 750000]}  # Lim 2018; [A] the interval is its rounding
    infected: null
  uncertainty:
    keys: [clinics.infection_probability, injecting.start_probability_per_visit, injecting.sharing_probability]  # of that fit
    log_sd: [0.037, 0.153, 0.202]  # of that fit
    correlation: [[1.0, -0.122, -0.213], [-0.122, 1.0, 0.547], [-0.213, 0.547, 1.0]]  # of that fit
