"""This package builds a first setting for any country, from the UN's and WHO's figures."""
