_target_: glasswave.data.sources.simulated.Simulated
name: simulated
subjects: 12  # simulated people, each with a recording of every class
windows: 12  # windows for each subject and class
window_s: 4  # seconds in a window
seed: 0  # the seed of the simulation alone
