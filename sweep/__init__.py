"""Many runs: cases and designs, Ray actors, the Parquet store and its analysis."""

__version__ = "0.1.0"
