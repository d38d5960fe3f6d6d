"""Values in context, computed from a recording's file. Training and prediction both read this way.

- `reader`: `ContextReader`, the entry point.
- `measures`: measuring windows of a file, with only the measures that are needed.
- `grid`: the measures of a recording's grid, and any window's values in their context.
- `table`: where those measures are kept, in memory or in a scratch file.
"""
