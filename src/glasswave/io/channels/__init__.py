"""Which of a file's channels are EEG, what their names mean, and where they lie."""
