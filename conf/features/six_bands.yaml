# Schetinin and Schult's second set: 36 features on C3, C4 and their sum.
_target_: glasswave.features.extractors.band_power.BandPower
name: six_bands
bands:  # name: [low, high] in Hz
  subdelta: [0, 1.5]
  delta: [1.5, 3.5]
  theta: [3.5, 7.5]
  alpha: [7.5, 13.5]
  beta1: [13.5, 19.5]
  beta2: [19.5, 25]
channels: [C3, C4]  # null takes all
summed: true  # the sum of the channels counts as one more
relative: true  # also each band's share of all the bands
log: true  # models compare the logarithms
segment_s: 2  # seconds in a Welch segment, at most the window
learnable: false  # train the bands' edges
usable_hz: auto  # leave out measures beyond [low, high] in Hz; auto finds that from the signals, and null keeps all
exclude: null  # leave out the measures whose names hold one of these texts, such as [roughness, gamma]
max_hz: null  # no measure depends on anything above this frequency
pca: null  # principal components: kaiser (or true), or their number
select: null  # keep some features: reduct (or true); a number of best single features; or a list of parts of names
