"""Working out the `data` keys that load a folder, for `glasswave check DIR`.

The result is a `Proposal`, which is only printed for the user to read: no data source depends on a guess.

- `layouts` is the entry point. It recognises the layout, and hands over to `bids`, to `annotated` for recordings with
  annotations, or to `whole_files` for recordings with one label each.
- `subjects` finds the subject in the files' names, and `named_classes` the class.
- `classes` chooses classes and a window length from the annotations, with `sleep` for sleep stages. `vocabulary` says
  what an annotation's text means, and which annotations can be classes.
- `hypnograms` compares the lengths of hypnograms and recordings.
- `channels` finds a channel that goes by several names.
- `sampling` opens the recordings.
"""
