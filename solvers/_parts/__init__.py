"""What several solvers share, and the fast paths of each region."""
