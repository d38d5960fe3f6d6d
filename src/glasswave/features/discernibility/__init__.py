"""The rough-set searches that feature selection and the rough-set heads share.

A table has a row for each *sample* (a window) and a column for each *attribute* (a feature). Two samples of different
classes are *discerned* once a cut or an attribute tells them apart. A *block* is a set of samples not yet told apart.

- `cuts`: the thresholds that discretise the features.
- `reducts`: minimal sets of attributes that discern as much as all attributes do.
"""
