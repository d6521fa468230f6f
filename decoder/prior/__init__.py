"""What earlier subjects and days taught, in a form that fits another cap and rate."""
