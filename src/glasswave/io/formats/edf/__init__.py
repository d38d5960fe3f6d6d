"""The reader of EDF, EDF+ and BDF.

- `reader`: the entry point, `read`.
- `header`: parses the header.
- `records`: reads the samples from the data records.
- `annotations`: parses the events and the gaps of EDF+ and BDF+.
- `status`: interprets BioSemi's Status channel.

These formats are parsed here because libraries refuse the sloppy headers of real devices, and hide the gaps of EDF+D.
"""
