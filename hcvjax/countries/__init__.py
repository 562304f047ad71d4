"""Give any country a first setting, and fit a setting to its real counts."""
