"""From a study file to the scenario of every case and run."""
