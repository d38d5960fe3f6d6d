_target_: glasswave.features.extractors.dwt_coeffs.DWTCoefficients
name: dwt_coeffs
wavelet: db5  # any discrete wavelet of PyWavelets
level: null  # null ends the approximation near 4 Hz, where the window is long enough
mode: symmetric  # how the signal is extended past the window's ends; or reflect, zero, constant, periodic, periodization
keep: 0.05  # the share of training coefficients that pass the threshold
threshold: null  # the threshold in µV, in place of keep
min_count: null  # M: how often a place must pass; null takes the most frequent, up to max_features
max_features: 300  # the most coefficients over all channels, where min_count is null
learnable: false  # train the wavelet's filters
usable_hz: auto  # leave out measures beyond [low, high] in Hz; auto finds that from the signals, and null keeps all
exclude: null  # leave out the measures whose names hold one of these texts, such as [roughness, gamma]
max_hz: null  # no measure depends on anything above this frequency
pca: null  # principal components: kaiser (or true), or their number
select: null  # keep some features: reduct (or true); a number of best single features; or a list of parts of names
