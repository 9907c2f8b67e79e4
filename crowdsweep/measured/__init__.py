"""Trajectories of real people: reading them, and measuring them as a run is measured."""
