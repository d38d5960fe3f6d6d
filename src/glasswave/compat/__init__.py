"""Turns the runs, pickles and commands of earlier releases into today's explicit options, as they are loaded.

No other package knows that an earlier release existed.

- `stored_runs` and `cues` fill in what a `model.json` lacks, and `state_dicts` what its tensors lack.
- `pickles` does so for a pickled estimator.
- `options` has the former value of each feature option that was added since, for runs and pickles alike.
- `digests` recognises the data of a stored run, and `checkpoints` says what a resumed run can keep.
- `defaults` and `commands` choose the former default model or features for a user who sets their options.
- `former_modules/` has the module paths that pickles, and `_target_` in users' own YAML files, still name. The packages
  `data` and `features` have it on their `__path__`. When a class that `tests/pickles` or `conf/` names moves, add its
  old module there.
"""
