"""Sharing out recordings and folds.

`workers` runs tasks in this process or through joblib, `options` holds the `parallel` keys, and `dask_cluster` lends
joblib a Dask cluster.
"""
