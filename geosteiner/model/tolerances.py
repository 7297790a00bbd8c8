"""How exactly the rules hold."""

SAME_PLACE_M = 0.01  # points this close are one place
LIMIT_TOLERANCE_M = 0.0005  # a path may pass its limit by this much
CAPACITY_TOLERANCE = 1e-9  # a size carries a flow that passes its capacity by this share
LIMIT_SLACK_M = 0.001  # and the last check allows this much
OPTIMAL_GAP = 1e-6  # a design within this share of a bound meets it
SAME_CROSSING_M = 1.0  # pieces of a river or a road that are this close leave no gap, and are crossed as one
YARD_M = 25.0  # round the place at which a path reaches its sink
LEAST_STUB_M = 1.0  # from a terminal to its junction, where junctions are off the sites
MOST_CASES = 4  # load cases, for which the engines have room
