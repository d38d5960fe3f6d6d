"""The `glasswave` command. Each subcommand is imported only when it runs, so that help is instant."""

import argparse
import logging
import os
import sys
from pathlib import Path

from glasswave import __version__
from glasswave.cli.loading import load
from glasswave.cli.terminal.encoding import spell_out_signs
from glasswave.cli.terminal.messages import complain, plain_warnings
from glasswave.errors import GlasswaveError


def _path(text: str) -> Path:
    return Path(text).expanduser()


def _parser() -> argparse.ArgumentParser:
    """Return the parser of all subcommands. `train` and `check` parse their own words."""
    parser = argparse.ArgumentParser(
        prog="glasswave",
        description="EEG classifiers that a clinician can read. Research software, not a medical device.",
    )
    parser.add_argument("--version", action="version", version=f"glasswave {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    def reads_recordings(command: argparse.ArgumentParser) -> None:
        command.add_argument("--sfreq", type=float, metavar="HZ", help="the sampling rate of files that state none")
        command.add_argument("--unit", metavar="UNIT", help="V, mV, uV or nV, for files that name none (default: uV)")

    def cuts_windows(command: argparse.ArgumentParser) -> None:
        command.add_argument("--cues", nargs="+", metavar="LABEL", help="the markers of trials (default: the run's)")
        command.add_argument("--continuous", action="store_true", help="cut windows end to end, whatever the cues")
        command.add_argument(
            "--channel",
            action="append",
            default=[],
            metavar="MODEL=FILE",
            help="take the file's channel FILE for the model's channel MODEL; may be repeated",
        )
        command.add_argument(
            "--baseline",
            type=_path,
            nargs="+",
            action="extend",
            default=[],
            metavar="FILE",
            help="the person's other recordings, or folders of them, for a run with context.baseline=subject",
        )

    def computes(command: argparse.ArgumentParser) -> None:
        command.add_argument(
            "--device", default="auto", help="cpu, cuda, cuda:N or mps (default: auto, which is CUDA where it works)"
        )

    command("train", "Cross-validate a model, fit it on all the data, and print it.")
    command("check", "Show what train would get from a dataset or, given a folder, find the train command for it.")

    inspect = command("inspect", "Show what Glasswave reads from a recording, and what it leaves out.")
    inspect.add_argument("file", type=_path, metavar="FILE", help="a recording")
    reads_recordings(inspect)

    predict = command("predict", "Label the windows of new recordings, and sum each recording up.")
    predict.add_argument("run", type=_path, metavar="RUN", help="the folder of a finished run")
    predict.add_argument("files", type=_path, nargs="+", metavar="FILE|DIR", help="recordings, or folders of them")
    reads_recordings(predict)
    cuts_windows(predict)
    computes(predict)
    predict.add_argument("--out", type=_path, metavar="FILE.csv", help="default: standard output")
    predict.add_argument("--events", type=_path, metavar="DIR", help="also write a BIDS-style <name>_events.tsv a file")
    predict.add_argument("--summary", type=_path, metavar="FILE.csv", help="also write a row for each recording")
    predict.add_argument(
        "--annotations", type=_path, metavar="DIR", help="also write EDF+: <name>_predicted.edf a file"
    )

    evaluate = command("evaluate", "Score a run on other labelled data, with its stored preprocessing and no refit.")
    evaluate.add_argument("run", type=_path, metavar="RUN", help="the folder of a finished run")
    evaluate.add_argument("keys", nargs="*", metavar="data.KEY=VALUE", help="data=SOURCE and its keys, as for train")
    evaluate.add_argument(
        "--out", type=_path, metavar="DIR", required=True, help="for metrics.json, predictions.csv and report.html"
    )
    computes(evaluate)

    explain = command("explain", "Print a run's model or, given a recording, why it gets its label.")
    explain.add_argument("run", type=_path, metavar="RUN", help="the folder of a finished run")
    explain.add_argument("file", type=_path, nargs="?", metavar="FILE", help="a recording (default: print the model)")
    reads_recordings(explain)
    cuts_windows(explain)
    computes(explain)
    explain.add_argument(
        "--at", type=float, metavar="SECONDS", help="the time of the window or cue (default: the clearest)"
    )
    explain.add_argument("--out", type=_path, metavar="FILE.png", help="the plot (default: <name>_explained.png)")

    export = command("export", "Write a run's model, from the raw window to probabilities, for use without Glasswave.")
    export.add_argument("run", type=_path, metavar="RUN", help="the folder of a finished run")
    export.add_argument(
        "--format",
        choices=["torchscript", "pt2", "onnx", "card"],
        default="torchscript",
        help="default: torchscript; card is a scorecard as YAML, to edit and give to model.card",
    )
    export.add_argument("--continuous", action="store_true", help="take raw signal: preprocess it and cut the windows")
    export.add_argument("--sfreq", type=float, metavar="HZ", help="that signal's rate (default: the training files')")
    export.add_argument("--channels", metavar="A,B,...", help="that signal's rows (default: those that the run reads)")
    export.add_argument("--out", type=_path, metavar="FILE", required=True, help="the file to write")

    compare = command("compare", "Rank the runs of a sweep, averaged over seeds, and write tables and a plot there.")
    compare.add_argument("sweep", type=_path, metavar="SWEEP_DIR", help="the folder that `glasswave train -m` printed")
    compare.add_argument("--each-run", action="store_true", help="show every run, not the means over seeds")
    return parser


def _dispatch(words: list[str]) -> int:
    """Import the subcommand's module, and run it."""
    if words[:1] in (["train"], ["check"]):
        # Their arguments are Hydra's.
        return load(f"glasswave.cli.{words[0]}").run(words[1:])
    if words[:1] == ["evaluate"]:
        # argparse gives up on the keys that follow --out.
        arguments, later = _parser().parse_known_args(words)
        arguments.keys = [*arguments.keys, *later]
    else:
        arguments = _parser().parse_args(words)
    return load(f"glasswave.cli.{arguments.command}").run(arguments)


def main(words: list[str] | None = None) -> int:
    """Run the `glasswave` command, and return its exit status. A user's mistake is printed as one line."""
    spell_out_signs()
    # Hydra passes on what libraries log, such as matplotlib's first look at the fonts.
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    try:
        with plain_warnings():
            return _dispatch(sys.argv[1:] if words is None else words)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (GlasswaveError, OSError) as error:
        complain(error)
    except KeyboardInterrupt as interrupt:
        # Only `train` keeps anything of unfinished work, and says how to go on with it.
        print(f"\nInterrupted. {str(interrupt) or 'Repeat the command to start it again.'}", file=sys.stderr)
        return 130
    return 2
