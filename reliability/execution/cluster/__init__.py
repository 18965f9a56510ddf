"""Calls on a Dask cluster, and the jobs of a queue that such a cluster may consist of."""

from reliability.execution.cluster.client import Cluster

__all__ = ["Cluster"]
