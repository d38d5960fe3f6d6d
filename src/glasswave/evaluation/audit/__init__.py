"""The audit: whether something other than the brain, a nuisance such as mains hum, tells the classes apart.

- `nuisances`: runs the audit.
- `signals`, `acquisition`: measure the nuisances in the signal and in the files' headers, as a `finding.Nuisance`.
- `covariates`: does the same for the user's covariates, such as age.
- `scoring`: classifies by each nuisance alone, on the run's folds.
- `null`: permutes the labels for the null distribution of those scores, and gives p-values.
- `suspects`: finds the model's features that can pick up a nuisance.
- `remedies`: writes the options that keep a nuisance from the model.
"""
