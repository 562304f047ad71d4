"""One treatment policy against the status quo."""
