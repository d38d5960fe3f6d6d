"""`glasswave.data.own_recordings`, as release 140bf8a had it."""

from glasswave.data.sources.annotated import Annotated as load_annotated
from glasswave.data.sources.folder import Folder as load_folder
from glasswave.data.sources.manifest import Manifest as load_manifest

__all__ = ["load_annotated", "load_folder", "load_manifest"]
