"""Calls of the model: in this process, in worker processes or on a Dask cluster."""
