"""The `glasswave` command: a module for each subcommand, which `main` imports only when it runs.

`train` and `train_job` hand over to Hydra, and `check` has its `check_words` and `check_summary`. `messages`
and `terminal` are what the user sees. `loading` and `heap` tune the process itself, as only a command may.
`console` spells out signs that the output cannot encode, and `search` lets an Optuna search go on from its storage.
`hydra_parser` lets Hydra start on Python 3.14.
"""
