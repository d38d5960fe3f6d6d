_target_: glasswave.features.extractors.dwt_stats.DWTStats
name: dwt_stats
wavelet: db2  # any discrete wavelet of PyWavelets
level: null  # null ends the approximation near 4 Hz, where the window is long enough
mode: symmetric  # how the signal is extended past the window's ends; or reflect, zero, constant, periodic, periodization
learnable: false  # train the wavelet's filters
wavelet_units: signal  # a sub-band's size is in the signal's µV; coefficients is √2 times larger for each level
usable_hz: auto  # leave out measures beyond [low, high] in Hz; auto finds that from the signals, and null keeps all
exclude: null  # leave out the measures whose names hold one of these texts, such as [roughness, gamma]
max_hz: null  # no measure depends on anything above this frequency
pca: null  # principal components: kaiser (or true), or their number
select: null  # keep some features: reduct (or true); a number of best single features; or a list of parts of names
