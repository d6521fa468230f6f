"""The error this package raises for a mistake that its user can fix."""


class DeviceError(Exception):
    """A device, stream or rig is missing or misbehaves. The message names the cause and the fix."""
