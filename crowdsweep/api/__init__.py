"""The functions behind the commands. Each module holds the function of its own name."""
