"""Polynomial networks, grown by the group method of data handling (GMDH).

- `head`: `GMDH`, the model.
- `polynomials`: the layer, a network of neurons with two inputs each.
- `growth`: the search for the neurons of one output.
- `pair_fit`: fits all candidate neurons at once.

A *node* is anything that a neuron can read. The nodes are numbered: first the inputs, then the neurons.
"""
