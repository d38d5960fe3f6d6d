"""Context: each measure read against the rest of its recording, as a step between the extractor and the stages.

It is computed from a recording's *grid*: the sound windows that `predict` cuts, end to end, whatever their labels.

- `options`: the `context` section of a config.
- `arrays`: context for windows that come from no file.
- `step`: the computation, and the names of its columns.
- `names`: which context a typed name needs.
"""
