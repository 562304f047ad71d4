"""The outcomes estimation module: counts and time in each stage, to be valued in `outcomes`."""
