"""What the columns of a table mean, in whichever format it was stored."""
