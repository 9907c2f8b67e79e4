"""Monte Carlo studies of crowd evacuation."""
