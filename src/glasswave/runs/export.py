"""Exports from the raw window to probabilities, each checked against the eager model before it is kept."""

import contextlib
import io
import json
import logging
import warnings
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from glasswave.errors import GlasswaveError
from glasswave.features.base import Layout
from glasswave.runs.store import StoredModel
from glasswave.system.atomic import replacing

Runner = Callable[[Tensor], Tensor]
TOLERANCE = 2e-3
PROBE_WINDOWS = 32
# Rounding may put a window on the other side of a crisp cut or of a tie between neighbours.
MAX_DIFFERING_WINDOWS = 1


def probe_windows(layout: Layout, count: int) -> Tensor:
    """Return windows of noise with many amplitudes and spectral slopes, so that they reach different rules."""
    rng = np.random.default_rng(0)
    samples = layout.window_samples
    hz = np.maximum(np.fft.rfftfreq(samples, 1 / layout.sfreq), 1)
    noise = rng.standard_normal((count, len(layout.channels), samples))
    noise = np.fft.irfft(np.fft.rfft(noise) * hz ** -rng.uniform(0.3, 1.5, (count, 1, 1)), samples)
    return torch.from_numpy(noise / noise.std((1, 2), keepdims=True) * rng.lognormal(3.5, 1, (count, 1, 1))).float()


def _traced(model: StoredModel) -> torch.export.ExportedProgram:
    example = (probe_windows(model.layout, 3),)
    return torch.export.export(model.network, example, dynamic_shapes={"x": {0: torch.export.Dim("batch")}})


def has_torchscript() -> bool:
    """Return whether this torch can write and load TorchScript, which 2.16 dropped."""
    return all(hasattr(torch.jit, name) for name in ("script", "save", "load"))


def write_torchscript(module: nn.Module, path: Path, metadata: str) -> Runner:
    """Write the module as TorchScript, and return it as it is loaded from the file."""
    if not has_torchscript():
        raise GlasswaveError(
            f"TorchScript needs torch 2.15 or older, and this is {torch.__version__}. Use --format pt2, or "
            'pip install "torch<2.16".'
        )
    saved = io.BytesIO()
    torch.jit.save(torch.jit.script(module), saved, {"metadata.json": metadata})
    # The debug records only serve tracebacks, and name each source file by its path on this machine.
    with zipfile.ZipFile(saved) as whole, zipfile.ZipFile(path, "w") as kept:
        for record in whole.infolist():
            if not record.filename.endswith(".debug_pkl"):
                kept.writestr(zipfile.ZipInfo(record.filename), whole.read(record), record.compress_type)
    # A file object, as torch's own opening of paths fails on some non-ASCII names.
    with path.open("rb") as file:
        return torch.jit.load(file)


def _torchscript(model: StoredModel, path: Path, metadata: str) -> Runner:
    return write_torchscript(model.network, path, metadata)


def write_pt2(program: torch.export.ExportedProgram, path: Path, metadata: str) -> Runner:
    """Write the program as a `.pt2` archive, and return its module as it is loaded from the file."""
    for graph in (part.graph for part in program.graph_module.modules() if isinstance(part, torch.fx.GraphModule)):
        for node in graph.nodes:
            node.meta.pop("stack_trace", None)  # It holds paths of this machine.
    with path.open("wb") as file:
        torch.export.save(program, file, extra_files={"metadata.json": metadata})
    with path.open("rb") as file:
        return torch.export.load(file).module()


def _pt2(model: StoredModel, path: Path, metadata: str) -> Runner:
    return write_pt2(_traced(model), path, metadata)


def _onnx(model: StoredModel, path: Path, metadata: str) -> Runner:
    """Write the model as ONNX, and return a function that runs the file in ONNX Runtime."""
    try:
        import onnxruntime
        import onnxscript  # noqa: F401 (torch needs it)
    except ImportError as error:
        raise GlasswaveError(f"ONNX export needs {error.name}. Install Glasswave's extra named onnx.") from None
    program = torch.onnx.export(
        _traced(model),
        input_names=["x"],
        output_names=["probabilities"],
        dynamic_shapes={"x": {0: "batch"}},
        verbose=False,
    )
    assert program is not None
    program.model.metadata_props["metadata.json"] = metadata
    # The exporter notes the source file of every node, which would put the user's paths into the model.
    for node in program.model.graph.all_nodes():
        node.metadata_props.clear()
    program.save(path, external_data=False)
    options = onnxruntime.SessionOptions()
    options.log_severity_level = 3
    session = onnxruntime.InferenceSession(path.read_bytes(), options, providers=["CPUExecutionProvider"])
    return lambda x: torch.from_numpy(session.run(None, {"x": x.numpy()})[0])


WRITERS = {"torchscript": _torchscript, "pt2": _pt2, "onnx": _onnx}


@contextlib.contextmanager
def exporting_quietly() -> Iterator[None]:
    """Silence the exporters' logs, warnings and prints, and turn gradients off."""
    level = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
            warnings.simplefilter("ignore")
            # TorchScript would spend longer on optimising the module than on the few calls that check it.
            unoptimised = torch.jit.optimized_execution(False) if has_torchscript() else contextlib.nullcontext()
            with torch.no_grad(), unoptimised:
                yield
    finally:
        logging.disable(level)


def check_agreement(differences: Tensor, kind: str, path: Path, remedy: str) -> None:
    """Refuse an export that differs from the model. `differences` has each window's largest, in probability."""
    if int((~(differences <= TOLERANCE)).sum()) > MAX_DIFFERING_WINDOWS or differences.isnan().any():
        raise GlasswaveError(
            f"The {kind} export differs from the model by up to {differences.max():.2g} in probability, so {path} "
            f"was not written. {remedy}"
        )


def export(model: StoredModel, kind: str, path: Path, windows: Tensor | None = None) -> float:
    """Write the model, and return its largest difference from the eager one on `windows`, or else on noise."""
    if context := model.network.features.context:
        raise GlasswaveError(
            f"This model was trained with {context.options.overrides()}, so it needs whole recordings, and has no "
            "export that takes single windows. Export it with --continuous, as --format torchscript or pt2."
        )
    windows = probe_windows(model.layout, PROBE_WINDOWS) if windows is None else windows
    with replacing(path) as scratch, exporting_quietly():
        exported = WRITERS[kind](model, scratch, json.dumps(model.metadata()))
        batches = [batch for batch in (windows[:1], windows[1:]) if len(batch)]
        differences = torch.cat([(exported(batch) - model.network(batch)).abs().amax(1) for batch in batches])
        check_agreement(differences, kind, path, "Use another format.")
    return float(differences.max())
