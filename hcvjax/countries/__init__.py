"""This package gives any country a first setting, and fits a setting to its real counts."""
