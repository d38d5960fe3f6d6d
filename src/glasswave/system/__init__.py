"""Files and the process: `atomic` writes, the `cache` of arrays on disk, and `environment` variables."""
