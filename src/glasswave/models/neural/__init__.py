"""The models without rules, which explain themselves by feature importance.

- `base`: what they share, including the measure of importance.
- `mlp`: a multilayer perceptron.
- `rbf`: a radial-basis-function network.
- `ltfc`: a local-transfer-function classifier.
- `knn`: nearest neighbours.
"""
