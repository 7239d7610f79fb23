"""The work that each kind of step is charged. A unit is roughly a second of one core."""

# A step that does nothing still costs this much, so that a work limit ends every loop.
LEAST = 0.01
# For each node and entry: of a round of ascent or annealing, and of one of negotiation.
PASS, NEGOTIATION = 1.2e-8, 2e-8
# For each arc, in a round of belief propagation.
MESSAGE = 6e-9
# For one flip, and for one step of the set cover.
FLIP, COVER_STEP = 6e-7, 3e-4
# For each entry of some rows: to pick from them, to rearrange them, and to loop over them.
PICKING, REARRANGING, LOOPING = 2e-8, 1e-7, 1e-6
# For each contact, to look for broken stretches.
SEPARATING = 2e-6
# For a move of the eviction annealing, and the share of that which each of its totals adds.
MOVE, MOVE_TERM = 3e-7, 0.4
# For each run, term and table entry, in an iteration of the block bound.
PRICING = 4e-9
# To lay out a network, beside the cost of its size.
LAYOUT = 2e-3

# A kernel returns after this much, so that the clock is looked at. Annealing may go on longer.
CHUNK, ANNEALING_CHUNK = 0.02, 0.05
