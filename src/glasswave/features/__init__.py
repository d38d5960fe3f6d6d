"""From windows to named features, differentiably. `DWT` and `Welch` are public, and fit in any torch network.

`chain` joins one of the `extractors`, which build on `transforms`, to fitted `stages`. `base` has what they all share,
`anatomy` groups channels into regions and pairs, `learning` finds filters, and `discernibility` has the rough-set
searches. `restriction` rules measures out, and `filter_edges` finds the band that the signals hold.
"""

from pathlib import Path

from glasswave.features.transforms.dwt.transform import DWT
from glasswave.features.transforms.welch import Welch

__all__ = ["DWT", "Welch"]

# See `glasswave.compat`.
__path__.append(str(Path(__file__).parents[1] / "compat" / "former_modules" / "features"))
