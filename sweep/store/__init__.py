"""The results folder: its manifest and its Parquet parts."""
