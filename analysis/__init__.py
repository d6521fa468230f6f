"""From recordings to results: epochs, kinematics, evaluation, reports and BIDS."""
