"""Life tables and age tables, as people download and save them."""
