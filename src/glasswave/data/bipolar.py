"""The longitudinal bipolar montage, from referential recordings and from bipolar ones alike."""

from collections.abc import Sequence
from itertools import pairwise

from glasswave.errors import GlasswaveError, listing
from glasswave.io.channels import derivations

_CHAINS = ["Fp1 F7 T7 P7 O1", "Fp2 F8 T8 P8 O2", "Fp1 F3 C3 P3 O1", "Fp2 F4 C4 P4 O2", "Fz Cz Pz"]
PAIRS = [f"{front}-{back}" for chain in _CHAINS for front, back in pairwise(chain.split())]


def pairs_in(channels: Sequence[str]) -> list[str]:
    """Return the pairs of the montage that these channels hold or can derive."""
    recorded = derivations.ChannelLookup(channels)
    return [pair for pair in PAIRS if recorded.derived(pair)]


class Derivation(derivations.Derivation):
    """How to get some pairs from one recording's channels."""

    @classmethod
    def of(cls, pairs: Sequence[str], channels: Sequence[str], origin: object) -> "Derivation":
        """Return the derivation of `pairs` from `channels`. `origin` names the data in the error for a missing pair."""
        recorded = derivations.ChannelLookup(channels)
        found = {pair: recorded.derived(pair) for pair in pairs}
        if missing := [pair for pair, terms in found.items() if terms is None]:
            raise GlasswaveError(
                f"{origin}: the bipolar {listing(missing, 18)} cannot be derived. That needs the pair itself, or both "
                f"electrodes against one reference. There are: {listing(channels, 32)}."
            )
        return cls([terms for terms in found.values() if terms])
