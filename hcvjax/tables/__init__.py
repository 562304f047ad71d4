"""Read life tables and age tables, as people download and save them."""
