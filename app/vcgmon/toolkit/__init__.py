"""What every screen needs and only takes Qt to load: theme, keys, dialogs, paced redraws."""
