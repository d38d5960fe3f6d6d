_target_: glasswave.features.extractors.spectrum.Spectrum
name: welch_pca
low_hz: 0.1  # the first bin above 0 Hz
high_hz: null  # null goes up to half the sampling rate
nperseg: 256  # samples in a Welch segment; null is one second
log: true  # false is the raw power of Rabcan and Kvassay
usable_hz: auto  # leave out measures beyond [low, high] in Hz; auto finds that from the signals, and null keeps all
exclude: null  # leave out the measures whose names hold one of these texts, such as [roughness, gamma]
max_hz: null  # no measure depends on anything above this frequency
pca: kaiser  # principal components: kaiser (or true), or their number; null keeps the features
select: null  # keep some features: reduct (or true); a number of best single features; or a list of parts of names
