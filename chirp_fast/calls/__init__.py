"""The front for sounds whose track a spectrogram shows, such as calls. Start at `tracker`."""
