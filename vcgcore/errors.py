"""Errors whose message is one line that a user can act on."""


class VcgError(Exception):
    """Base of every error that is the input's or the equipment's fault, not the program's."""


class InputError(VcgError):
    """A file or signal cannot be used."""


class SettingsError(VcgError):
    """A setting is outside its range."""


class DeviceError(VcgError):
    """An amplifier cannot be opened or read."""
