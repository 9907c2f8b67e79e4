"""Many runs: cases and designs, Ray actors, the Parquet store and its analysis."""
