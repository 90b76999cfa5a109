"""Where problems come from: files of users, and random scenarios."""
