"""The error of timing a stream by arrival, as a rig's `clock = "arrival"` does. Simulated.

    python -m benchmarks.arrival

Each row is 20 runs of 60 s at 250 Hz, with uniform delays, after the first 5 s.
"""

import numpy as np

from tests.hardware.senders import by_arrival, deliveries, stamps_of

RATE_HZ = 250
TAKEN_S = 100 + np.arange(60 * RATE_HZ) / RATE_HZ
N_RUNS = 20


def errors_ms(chunk_s: float, jitter_s: float, seed: int) -> np.ndarray:
    sent = deliveries(TAKEN_S, RATE_HZ, chunk_s=chunk_s, jitter_s=jitter_s, clock="unix", seed=seed)
    times_s = stamps_of(by_arrival(sent, RATE_HZ))
    return 1000 * np.abs(times_s - TAKEN_S[: len(times_s)])[5 * RATE_HZ :]


if __name__ == "__main__":
    for chunk_s, jitter_s in ((0.02, 0.01), (0.064, 0.025), (0.48, 0.025)):
        errors = np.concatenate([errors_ms(chunk_s, jitter_s, seed) for seed in range(N_RUNS)])
        print(
            f"Chunks of {1000 * chunk_s:g} ms, late by up to {1000 * jitter_s:g} ms: "
            f"mean {errors.mean():.2f} ms, largest {errors.max():.1f} ms"
        )
