"""EDF, EDF+ and BDF: the `header`, the `records`, their `annotations`, BioSemi's `status`, and the `reader`.

They are parsed here because libraries refuse the sloppy headers of real devices, and hide where EDF+D has gaps.
"""
