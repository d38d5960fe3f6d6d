"""`glasswave check`: what `train` would get, and for a bare folder, the command that gets it."""

import shlex
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from hydra import compose, initialize_config_dir
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from glasswave.cli.checking.request import HEEDED, Request, as_word
from glasswave.cli.hydra_support.overrides import plain_message, prepared
from glasswave.cli.loading import load
from glasswave.config import CONF, choices
from glasswave.errors import GlasswaveError, GlasswaveWarning, full_listings
from glasswave.report.text.numbers import counted

T = TypeVar("T")
HELP = """usage: glasswave check DIR [key=value ...]
       glasswave check data=SOURCE [key=value ...]

Show what train would get: subjects, recordings, hours and windows for each class, and all that is left out.
Given a folder or a file, recognise its layout and print the train command for it. Nothing is trained or written.
Where baselines or means over time suit the data, it also proposes a context.* setting.

  data=       {sources}

examples:
  glasswave check study/
  glasswave check study/ data.window_s=2                         your own keys win over the recognised ones
  glasswave check data=bids data.path=study data.label_column=group preprocess.reference=bipolar"""


def run(words: list[str]) -> int:
    """Run `glasswave check` on its command-line words, and return the exit status."""
    if not words or "-h" in words or "--help" in words:
        print(HELP.format(sources=", ".join(choices("data"))))
        return 0 if words else 2
    request = Request.of(words)
    request.check_spelling()
    overrides = request.overrides if request.place is None else _recognised(request.place, request)
    config = composed_config([*request.search_path, *overrides])
    if request.lists_options:
        print(OmegaConf.to_yaml({section: config[section] for section in HEEDED}), end="")
        return 0
    load("glasswave.workflows.check")
    from glasswave.cli.checking.context import print_context_advice
    from glasswave.cli.checking.summary import print_summary
    from glasswave.workflows.check import Survey

    with _printed_notes() as notes:
        survey = _in_full(lambda: Survey.from_config(config))
        print_summary(survey)
        notes += survey.windows.notes
    folds = survey.folds()
    protocol = survey.protocol.name
    print(f"\nThe split can be made: protocol.name={protocol}, {counted(folds, 'fold')}.")
    print_context_advice(survey, request, config["data"].get("background"))
    return 0


def _recognised(place: Path, request: Request) -> list[str]:
    """Recognise the layout of `place`, print the train command for it, and return that command's overrides."""
    load("glasswave.workflows.check")
    from glasswave.data.recognition.layouts import recognise

    with warnings.catch_warnings():
        # Loading says them again.
        warnings.simplefilter("ignore", GlasswaveWarning)
        proposal = recognise(place, request.data_keys())
    print(f"{place}: {proposal.layout}.", *proposal.remarks, sep="\n")
    if proposal.rates_manifest:
        _ask_for_rates(proposal.rates_manifest, request)
    omitted = {word.partition("=")[0] for word in request.overrides}
    # Without a rate, no length is known.
    if proposal.lacks_rate:
        omitted |= {"data.window_s", "data.stage_s", "data.tmin"}
    found = [f"data={proposal.source}", *(as_word(f"data.{key}", value) for key, value in proposal.options.items())]
    words = [word for word in found if word.partition("=")[0] not in omitted] + request.overrides
    if proposal.lacks_rate:
        words.append("data.sfreq=HZ")
    print(f"\n  {shlex.join(['glasswave', 'train', *words, *request.ignored])}\n", flush=True)
    if proposal.lacks_rate:
        again = shlex.join(["glasswave", "check", str(place), *request.overrides, "data.sfreq=HZ"])
        raise GlasswaveError(f"{place} states no sampling rate. Put it in place of HZ: {again}")
    return words


def _ask_for_rates(manifest: str, request: Request) -> NoReturn:
    """Print a manifest in which the user can give each recording its own rate, and stop."""
    print(f"\n{manifest}", flush=True)
    kept = [word for word in request.overrides if not word.startswith("data.sfreq=")]
    again = shlex.join(["glasswave", "check", "manifest.csv", *kept, *request.ignored])
    raise GlasswaveError(
        "The recordings state no sampling rate, and one data.sfreq cannot fit them all. Save the table above as "
        f"manifest.csv, with each recording's true rate in the column sfreq. Then run: {again}"
    )


def composed_config(words: list[str]) -> Any:
    """Return the config that Hydra composes from these overrides, as plain dictionaries."""
    try:
        with initialize_config_dir(str(CONF), version_base="1.3"):
            config = compose("config", [prepared(word, sweep=False) for word in words])
        return OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    except (HydraException, OmegaConfBaseException) as error:
        raise GlasswaveError(plain_message(error, words)) from None


def _in_full(work: Callable[[], T]) -> T:
    """Call `work` with no list in its notes cut short.

    If it fails with a long list, call it again for the brief error that `train` gives.
    """
    try:
        with full_listings():
            return work()
    except GlasswaveError as error:
        if str(error).count(", ") < 3:
            raise
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GlasswaveWarning)
        return work()


@contextmanager
def _printed_notes() -> Iterator[list[str]]:
    """Collect the block's warnings, and print each once when it ends.

    They come even ahead of an error, which they may explain.
    """
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", GlasswaveWarning)
        try:
            yield notes
        finally:
            told = [str(warning.message) for warning in caught if warning.category is GlasswaveWarning]
            if lines := dict.fromkeys([*notes, *told]):
                print("\nLeft out or assumed:", *(f"- {line}" for line in lines), sep="\n")
            sys.stdout.flush()
