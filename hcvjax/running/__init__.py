"""From overrides to a folder of results: single runs, sweeps, shards and cluster launchers."""
