"""In which years should a few camps be held? Every schedule is tried, and the best again."""
