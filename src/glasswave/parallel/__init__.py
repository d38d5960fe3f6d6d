"""Sharing out recordings and folds.

`workers` runs tasks in this process or in others. `options` holds the `parallel` keys, and gets those others from
joblib or from `dask_cluster`. `device_locks` finds the GPU that is free.
"""
