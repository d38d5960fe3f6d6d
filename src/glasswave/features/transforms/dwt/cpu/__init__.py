"""The DWT's faster paths for large inputs on a CPU. `dispatch` takes the first path that applies.

| Path | Runs for |
| --- | --- |
| `by_columns` | 64 or more signals of up to 2¹⁵ samples, and 2¹⁶ samples in all; it has its own gradient |
| `by_rows` | fewer or longer signals in float32, 2²⁰ samples in all, without a gradient; needs oneDNN |
| the general path of `DWT` | all else, and learnable filters, CUDA, TorchScript, `torch.compile` and `torch.func` |

Both run the matrix products of `plan`, and differ from the general path only by rounding. A path is worth keeping
only if it saves a fifth of the time on its inputs.
"""
