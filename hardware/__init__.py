"""LSL, XDF, the devices of a rig, and a simulated twin of each."""
