"""What the sources for users' own files share.

`source` has their options; `listing`, `pairing` and `entries` name the files, and `labelled_files` opens them. `marks`
fetches their annotations, and `trials` and `spans` say which seconds have which label; `sides` reads a fixed split.
`assembly` joins the windows of `cutting`, on the channels of `channel_choice`, less those that
`screening` and `checks` reject.
"""
