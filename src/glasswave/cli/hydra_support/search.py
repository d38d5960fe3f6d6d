"""What an Optuna search needs beyond Hydra's defaults, above all to go on from its storage."""

import re
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from hydra.core.override_parser.overrides_parser import OverridesParser

from glasswave.errors import GlasswaveError


def search_defaults(overrides: list[str]) -> list[str]:
    """Return the overrides that an Optuna search needs. They go ahead of the user's own, which win."""
    if "hydra/sweeper=optuna" not in overrides:
        return []
    parsed = OverridesParser.create().parse_overrides([word for word in overrides if word.startswith("hydra.sweep")])
    given = {override.key_or_group: override.value() for override in parsed}
    defaults = ["hydra.sweeper.direction=maximize"]
    if given.get("hydra.sweeper.storage"):
        _check_sqlalchemy()
        # Without a name, Optuna starts a new study in the same storage each time.
        defaults.append("hydra.sweeper.study_name=glasswave")
        if "hydra.sweep.dir" in given and (start := _start_number(Path(str(given["hydra.sweep.dir"])))) > 1:
            # Hydra counts jobs from 0 again, and the new trials would meet the folders of the old ones.
            defaults.append(f"hydra.sweep.subdir='{start}-${{hydra.job.num}}'")
    return defaults


def _start_number(folder: Path) -> int:
    """Return how often the sweep in `folder` has been started, counting this time.

    The first start writes the folders 0, 1, ..., the second 2-0, 2-1, ..., and so on.
    """
    jobs = (re.fullmatch(r"(?:(\d+)-)?\d+", path.name) for path in folder.glob("*"))
    return 1 + max((int(job[1] or 1) for job in jobs if job), default=0)


def _check_sqlalchemy() -> None:
    """Refuse a version of SQLAlchemy with which Optuna 2 cannot open its storage."""
    try:
        installed = version("SQLAlchemy")
    except PackageNotFoundError:
        return  # Then Optuna is missing too, which Hydra reports.
    if int(installed.partition(".")[0]) >= 2 and version("optuna").startswith("2."):
        raise GlasswaveError(
            f"Optuna 2 cannot use hydra.sweeper.storage with SQLAlchemy {installed}. Install Glasswave's extra named "
            'optuna again, or pip install "sqlalchemy<2" alembic.'
        )
