"""Typed, validated configuration, and readers for users' files."""
