"""The `glasswave` command, with a module for each subcommand. `main` imports one only when it runs.

- `hydra_support/` takes `train` from the command line through Hydra to a job.
- `checking/` has the parts of `check`.
- `terminal/` prints messages, tables and progress.
- `loading` and `heap` tune the process itself, as only a command may.
"""
