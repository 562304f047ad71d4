"""The cheapest way to WHO's goals."""
