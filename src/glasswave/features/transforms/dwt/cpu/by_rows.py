"""The DWT of a few long signals on a CPU, with one signal in each row. Most of a step is one strided convolution."""

import torch
from torch import Tensor
from torch.nn import functional

from glasswave.features.transforms.dwt.cpu.plan import BLOCK, Product, Step

# With fewer samples in all, setting up the convolutions outweighs them.
MIN_SAMPLES = 2**20
# Samples in one pass through all levels: few enough for the allocator to reuse the memory of the last pass.
PASS_SAMPLES = 2**21


def suits(rows: Tensor) -> bool:
    """Return whether this path is faster than the general one on `(signals, samples)`.

    Only oneDNN convolves fast enough, and only in float32. Autocast would lower that precision.
    """
    onednn = torch.backends.mkldnn.is_available() and torch.backends.mkldnn.enabled
    full_precision = rows.dtype == torch.float32 and not torch.is_autocast_enabled("cpu")
    return bool(onednn) and full_precision and rows.numel() >= MIN_SAMPLES


def _coefficients(rows: Tensor, product: Product) -> Tensor:
    """Return the `(signals, coefficients)` that one product gives, with the sub-bands still interleaved."""
    matrix = torch.from_numpy(product.matrix).to(rows.dtype)
    if product.repeats == 1:
        return rows[:, product.source : product.source + matrix.shape[1]] @ matrix.T
    # Zeros in the kernel skip the first samples, as a slice would be copied. With channels last, blocks come in order.
    padded = functional.pad(matrix, [product.source, 0])
    kernel = padded[:, None, :, None].permute(0, 3, 1, 2)  # (BLOCK, 1, 1, width)
    image = rows[None, :, :, None].permute(0, 3, 1, 2)  # (1, 1, signals, samples)
    blocks = functional.conv2d(image, kernel, stride=(1, BLOCK))  # (1, BLOCK, signals, blocks)
    return blocks[0].permute(1, 2, 0).flatten(1)[:, : product.repeats * BLOCK]


def _band_positions(step: Step) -> list[range]:
    """Return where the approximation and each detail lie among a step's interleaved coefficients."""
    return [range(step.height)[band] for band in (step.approximation, *step.details)]


def _run_step(step: Step, rows: Tensor, bands: list[Tensor]) -> None:
    """Apply a step to `rows`, and write its approximation and details into `bands`."""
    for product in step.products:
        coefficients = _coefficients(rows, product)
        for band, positions in zip(bands, _band_positions(step), strict=True):
            # The product's first coefficient of this band: its index in the band, and its index in the product.
            first_in_band = len(range(positions.start, product.target, positions.step))
            first_in_product = positions.start + first_in_band * positions.step - product.target
            values = coefficients[:, first_in_product :: positions.step]
            out = band[:, first_in_band : first_in_band + values.shape[1]]
            if product.adds:
                out.add_(values[:, : out.shape[1]])
            else:
                out.copy_(values[:, : out.shape[1]])


def decompose(rows: Tensor, steps: tuple[Step, ...]) -> tuple[Tensor, list[list[Tensor]]]:
    """Run the steps on `(signals, samples)`, and return the last approximation and the details of each step."""
    details = []
    for step in steps:
        details.append([rows.new_empty(len(rows), len(positions)) for positions in _band_positions(step)[1:]])
    approximations = []
    pass_signals = max(1, PASS_SAMPLES // rows.shape[1])
    for start in range(0, len(rows), pass_signals):
        part = slice(start, start + pass_signals)
        inputs = rows[part]
        for step, outputs in zip(steps, details, strict=True):
            approximation = rows.new_empty(len(inputs), len(_band_positions(step)[0]))
            _run_step(step, inputs, [approximation, *(output[part] for output in outputs)])
            inputs = approximation
        approximations.append(inputs)
    return torch.cat(approximations), details
