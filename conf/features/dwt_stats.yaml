_target_: glasswave.features.extractors.dwt_stats.DWTStats
name: dwt_stats
wavelet: db2  # any discrete wavelet of PyWavelets
level: null  # null ends the approximation near 4 Hz, where the window is long enough
mode: symmetric  # how the signal is extended past the window's ends; or reflect, zero, constant, periodic, periodization
learnable: false  # train the wavelet's filters
pca: null  # principal components: kaiser (or true), or their number
select: null  # keep some features: reduct (or true); a number of best single features; or a list of parts of names
