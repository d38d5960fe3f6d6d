# Schetinin and Schult's first set: 76 features on 19 channels.
_target_: glasswave.features.extractors.band_power.BandPower
name: four_bands
bands:  # name: [low, high] in Hz
  delta: [0, 4]
  theta: [4, 8]
  alpha: [8, 14]
  beta: [14, 20]
channels: null  # a list of channel names; null takes all
summed: false  # the sum of the channels counts as one more
relative: false  # also each band's share of all the bands
log: true  # models compare the logarithms
segment_s: 2  # seconds in a Welch segment, at most the window
learnable: false  # train the bands' edges
usable_hz: auto  # leave out measures beyond [low, high] in Hz; auto finds that from the signals, and null keeps all
exclude: null  # leave out the measures whose names hold one of these texts, such as [roughness, gamma]
max_hz: null  # no measure depends on anything above this frequency
pca: null  # principal components: kaiser (or true), or their number
select: null  # keep some features: reduct (or true); a number of best single features; or a list of parts of names
