# Absolute and relative power in the usual bands, below the mains.
_target_: glasswave.features.extractors.band_power.BandPower
name: band_power
bands:  # name: [low, high] in Hz
  delta: [0.5, 4]
  theta: [4, 8]
  alpha: [8, 13]
  beta1: [13, 20]
  beta2: [20, 30]
  gamma: [30, 45]
channels: null  # a list of channel names; null takes all
summed: false  # the sum of the channels counts as one more
relative: true  # also each band's share of all the bands
log: true  # models compare the logarithms
segment_s: 2  # seconds in a Welch segment, at most the window
learnable: false  # train the bands' edges
usable_hz: auto  # leave out measures beyond [low, high] in Hz; auto finds that from the signals, and null keeps all
exclude: null  # leave out the measures whose names hold one of these texts, such as [roughness, gamma]
max_hz: null  # no measure depends on anything above this frequency
pca: null  # principal components: kaiser (or true), or their number
select: null  # keep some features: reduct (or true); a number of best single features; or a list of parts of names
