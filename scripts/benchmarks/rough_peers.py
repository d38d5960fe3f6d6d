"""Runs one search with scikit-rough or cleverminer, in their own environment, and prints its time and result."""

import contextlib
import io
import json
import sys
import time
from collections.abc import Callable

import numpy as np


def scikit_rough(x: np.ndarray, y: np.ndarray) -> Callable[[], int]:
    """Greedy by the number of conflicting pairs, then without needless attributes: Johnson's reduct."""
    from skrough.algorithms.reducts import get_approx_reduct_greedy_heuristic
    from skrough.disorder_measures import conflicts_count

    def search(rows: int | None = None) -> int:
        return len(get_approx_reduct_greedy_heuristic(x[:rows], y[:rows], conflicts_count, epsilon=0, seed=0)[0].attrs)

    search(200)  # Numba compiles.
    return search


def clever_miner(x: np.ndarray, y: np.ndarray) -> Callable[[], int]:
    """Founded implication with a base of 20 and a confidence of 0.9, on antecedents of up to four categories."""
    import pandas as pd
    from cleverminer import cleverminer

    frame = pd.DataFrame(x).add_prefix("f").assign(label=y)

    def cedent(names: list[str], longest: int) -> dict[str, object]:
        attributes = [{"name": name, "type": "subset", "minlen": 1, "maxlen": 1} for name in names]
        return {"attributes": attributes, "minlen": 1, "maxlen": longest, "type": "con"}

    task = {"ante": cedent(list(frame)[:-1], 4), "succ": cedent(["label"], 1), "opts": {"progressbar": False}}
    return lambda: cleverminer(df=frame, proc="4ftMiner", quantifiers={"Base": 20, "conf": 0.9}, **task).get_rulecount()


if __name__ == "__main__":
    table = np.load(sys.argv[2])
    with contextlib.redirect_stdout(io.StringIO()):
        run = {"scikit-rough": scikit_rough, "cleverminer": clever_miner}[sys.argv[1]](table["x"], table["y"])
        started = time.perf_counter()
        result = run()
    print(json.dumps([time.perf_counter() - started, result]))
