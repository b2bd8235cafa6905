"""The same analyses of many recordings, on local cores or a Dask cluster."""
