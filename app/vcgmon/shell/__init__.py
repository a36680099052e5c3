"""The application, its one window and the start screen."""
