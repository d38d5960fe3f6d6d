# All of clinical, with envelopes, the aperiodic background, waveform shape, evoked responses, flicker and scalp regions.
_target_: glasswave.features.extractors.clinical_plus.extractor.ClinicalPlus
name: clinical_plus
bands:  # name: [low, high] in Hz; those that start at 0.45 of the sampling rate or above are left out
  delta1: [0.5, 2]
  delta2: [2, 4]
  theta: [4, 8]
  alpha1: [8, 10]
  alpha2: [10, 13]
  beta1: [13, 20]
  beta2: [20, 30]
  gamma1: [30, 45]
  gamma2: [65, 95]
mains: [50, 60]  # mains frequencies to leave out, with their harmonics; [] keeps them
segment_s: 2  # seconds in a Welch segment; at most half the window, unless that is under 0.5 s
wavelet: db4  # the wavelet of the sub-bands whose shape is measured
correlations: true  # measure correlations between pairs of channels, in each band
learnable: false  # train the bands' edges and the wavelet's filters
wavelet_units: signal  # a sub-band's size is in the signal's µV; coefficients is √2 times larger for each level
flicker_hz: auto  # a flicker's known frequencies, such as [8.57, 12]; auto scans 6 to 30 Hz, and null measures none
evoked_hz: [1, 15]  # the band of the evoked amplitudes in 50 ms spans of the first second; null measures none
usable_hz: auto  # leave out measures beyond [low, high] in Hz; auto finds that from the signals, and null keeps all
exclude: null  # leave out the measures whose names hold one of these texts, such as [roughness, gamma]
max_hz: null  # no measure depends on anything above this frequency
pca: null  # principal components: kaiser (or true), or their number
select: null  # keep some features: reduct (or true); a number of best single features; or a list of parts of names
