_target_: glasswave.features.extractors.spectrum.Spectrum
name: welch
low_hz: 1  # the first bin is the one nearest to this
high_hz: 30  # null goes up to half the sampling rate
nperseg: null  # samples in a Welch segment; null is one second
log: true  # models compare the logarithms
usable_hz: auto  # leave out measures beyond [low, high] in Hz; auto finds that from the signals, and null keeps all
exclude: null  # leave out the measures whose names hold one of these texts, such as [roughness, gamma]
max_hz: null  # no measure depends on anything above this frequency
pca: null  # principal components: kaiser (or true), or their number
select: null  # keep some features: reduct (or true); a number of best single features; or a list of parts of names
