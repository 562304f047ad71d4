# The targets, the parameters and their bounds belong to the region: see setting.calibration.
name: calibrate
burn_ins: 400  # the same ones at every trial
gradient_burn_ins: 100  # the first of those, which give the slopes
confirmation_burn_ins: 800  # fresh ones; at least 400
tolerance: 0.2  # Das et al.: the relative errors must add to less
max_trials: 8
