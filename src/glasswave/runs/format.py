"""The version of the run format, and reading its files with clear errors."""

import json
import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from glasswave.errors import GlasswaveError

FORMAT_VERSION = 1


@contextmanager
def reading_run(path: Path) -> Iterator[None]:
    """Turn any error in reading a run's file into one that names the file and the remedy."""
    try:
        yield
    except GlasswaveError as error:
        raise GlasswaveError(str(error) if str(path.parent) in str(error) else f"{path}: {error}") from None
    except FileNotFoundError:
        raise GlasswaveError(f"The run is damaged: {path} is missing. Restore it, or train again.") from None
    except pickle.UnpicklingError:
        raise GlasswaveError(f"{path} is damaged, or holds pickled code, which is never loaded.") from None
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RuntimeError, EOFError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).partition("\n")[0]
        raise GlasswaveError(f"{path} is damaged ({cause}). Restore it, or train again.") from None


def read_json(path: Path) -> dict[str, Any]:
    """Read one of a run's JSON files, and refuse a format that is newer than this Glasswave."""
    with reading_run(path):
        content = json.loads(path.read_text(encoding="utf-8-sig"))
        if content["format_version"] > FORMAT_VERSION:
            raise GlasswaveError(
                f"{path} has the newer format {content['format_version']}; this Glasswave reads up to "
                f"{FORMAT_VERSION}. Upgrade Glasswave."
            )
    return content
