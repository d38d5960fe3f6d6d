"""From a dataset to labelled windows.

`loading` builds one of the `sources`, which returns the `WindowSet` of `windows`. Users' files go through `recordings`,
and arrays in memory through `arrays`. `windowing`, `preprocessing` and `bipolar` serve training and prediction alike.
`recognition` tells from a folder which source and options it needs, and `for_model` loads data as a stored model
takes it. The windows of a corpus stay in their files as `file_windows`, and are worked on in `parts`; `fingerprints`
know a window again. `new_recordings` opens what is to be labelled, and `placement` finds its windows from the `cues`.
`sites` says where channels lie whose names are no 10-20 sites.
"""

from pathlib import Path

# See `glasswave.compat`.
__path__.append(str(Path(__file__).parents[1] / "compat" / "former_modules" / "data"))
