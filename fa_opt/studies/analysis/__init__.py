"""From trials to means, intervals and verdicts."""
