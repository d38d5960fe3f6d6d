"""The optimisers that `trainer.optimizer` chooses from.

- `adam`: torch's Adam, with less overhead in each step.
- `adaptive_descent` (`gd`): gradient descent with momentum and an adaptive rate, as in the papers.
- `levenberg_marquardt` (`lm`): Levenberg–Marquardt on the squared error, as in the papers.
"""
