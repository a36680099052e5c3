"""Sources of live samples: amplifiers, replay and emulators."""
