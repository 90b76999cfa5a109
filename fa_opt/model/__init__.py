"""The mathematics: the problem, its feasible set, its objective and the closed-form updates."""
