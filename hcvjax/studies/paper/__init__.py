"""The whole of Das et al., beside the published tables and under both accountings."""
