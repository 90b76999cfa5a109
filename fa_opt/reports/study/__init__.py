"""A study's results as text, tables, figures and a page."""
