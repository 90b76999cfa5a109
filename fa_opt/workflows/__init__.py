"""Whole tasks, from the input to the report."""
