"""Fits the chosen parameters to the chosen targets, and confirms the fit on fresh burn-ins."""
