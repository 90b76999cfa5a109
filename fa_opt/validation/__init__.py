"""How input is checked, and how bad input is reported."""
