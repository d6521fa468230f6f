"""MNE-LSL's player of a file, with its defaults, until standard input ends.

It brings a liblsl of its own, which is confined like ours before its first use.
"""

import sys

from mne_lsl.lsl import set_config_content
from mne_lsl.player import PlayerLSL

from hardware.lsl.config import LslConfig

if __name__ == "__main__":
    set_config_content(LslConfig.inherited().text())
    with PlayerLSL(sys.argv[1]):
        print("playing", file=sys.stderr, flush=True)
        sys.stdin.read()
