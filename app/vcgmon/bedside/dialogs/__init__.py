"""The bedside's dialogs. They gather what the user says, and `commands` sends it to the bed."""
