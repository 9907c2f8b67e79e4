"""From a results folder to answers. Actors import `tables`, so this file imports nothing."""
