"""A lab's equipment as its rig file describes it, with its calibrations."""
