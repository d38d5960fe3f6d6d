"""Checked downloads into the user's cache."""

from pathlib import Path

import pooch

from glasswave.errors import GlasswaveError


def fetch(url: str, sha256: str, target: Path, advice: str) -> Path:
    """Download `url` to `target`, unless a file with this checksum is there already, and return its path.

    A download with another checksum is not kept. `advice` ends any error message.
    """
    pooch.get_logger().setLevel("WARNING")
    try:
        return Path(pooch.retrieve(url, f"sha256:{sha256}", fname=target.name, path=target.parent))
    except OSError as error:
        reason = f"{type(error).__name__}; are you offline, or is {target.parent} not writable?"
        raise GlasswaveError(f"Could not download {url} ({reason}) {advice}") from None
    except ValueError as error:
        reason = "its checksum is wrong" if "hash" in str(error) else str(error)
        raise GlasswaveError(f"The download of {url} was not kept: {reason}. Try again later. {advice}") from None
