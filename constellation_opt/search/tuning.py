"""The numbers that steer the search, each with its reason. None affects what is proven."""

# Up to this size the solver gets a first try, for about as long as the kernels take to load.
SMALL_CONTACTS = 2500
FIRST_TRY_SECONDS = 2.0

# Shares of the time that is left: for a step that others wait for, and for a main step.
OPENING_SHARE = 0.25
LONG_SHARE = 0.4
# For choosing the rules' own variables, and for each step that prepares the L∞ search.
CHOOSING_SHARE, GUIDE_SHARE = 0.6, 0.1
# For the set cover, where the cost is that of the switches.
COVERING_SHARE = 0.8
# Completing a first schedule may take an LP.
GREEDY_SECONDS = 3.0
# Methods that take turns start with these, and double them.
PROOF_TURN_SECONDS = 4.0
WINDOW_TURN_SECONDS = 5.0
# So do those that would run side by side, on one thread; with less, if they would get too few.
FIRST_TURN_SECONDS, LEAST_TURNS = 2.0, 6

# Subgradient ascent: iterations, and the first and last step in units of a typical gap's cost.
# Long steps find the multipliers' scale, and short ones the last tenths of a percent.
COARSE_ASCENT = 100, (0.4, 0.05)
MEDIUM_ASCENT = 400, (0.1, 1e-3)
FINE_ASCENT = 5000, (0.05, 2e-4)
DIVE_ASCENT = 160, (0.1, 0.005)
REFUTING_STEPS = 0.05, 0.002
# An ascent tells its bound at least so often, as that may already be enough.
ASCENT_REPORTS = 4
# A chain's typical gap is drawn towards that of all chains, as if by so many more gaps.
UNIT_PRIOR = 3.0

# Annealing: a short run for an early schedule, and one of about BRIEF_SECONDS.
FIRST_SWEEPS = 150
BRIEF_SECONDS, LEAST_SWEEPS, MOST_SWEEPS = 2.0, 1000, 4000
# Cooling takes at least so many steps. Stocks are looked at so often during it, and after it.
COOLING_STEPS, SEPARATIONS, LAST_SEPARATIONS = 24, 12, 6
# The number of violated rows is steered from this share of the chosen contacts down to none, as
# this power of the time that is left. The schedule takes shape while a few are violated.
VIOLATED_SHARE, COOLING_POWER, COOLING_SHARE = 0.2, 2.0, 0.9
# The penalty that does so, in units of a typical gap's cost: at first, and its range. Its
# logarithm may move by PENALTY_GAIN over a run, and by MOST_GAIN in a round.
FIRST_PENALTY, LEAST_PENALTY, MOST_PENALTY, PENALTY_GAIN, MOST_GAIN = 0.04, 0.003, 1.0, 20.0, 0.1
# In units of the penalty: the noise on a contact, and a multiplier's step in a round.
NOISE, ADAPTATION = 0.15, 0.15
# In units of a typical gap's cost. A penalty that stuck rows drive up must not melt the rest.
MOST_NOISE = 0.012
# A node's unit follows the relaxed schedule's gap there, but not to a freak one.
MOST_LOG_RATIO = 4
# A row's own penalty grows by this factor in each round that it is violated, and falls back
# by this share in every round. After cooling it grows faster, for so many rounds, in chunks.
STIFFENING, RELAXING, LAST_STIFFENING, LAST_ROUNDS, LAST_CHUNK = 1.1, 0.03, 1.15, 400, 4
# Single moves are added, at this temperature, if rows within one chain have this many entries
# for each contact.
TEMPERATURE, OWN_ROW_SHARE = 0.008, 0.2

# Reheating draws its violated share and its rounds from these ranges. It starts at this penalty,
# and looks for better parts after so many rounds.
REHEATED_SHARE, REHEATED_ROUNDS, REHEATED_PENALTY = (0.015, 0.08), (200, 600), 0.05
RECOMBINING_ROUNDS = 12
# The stretches that it breaks before this share of a run are broken only in passing.
SEPARATING_AFTER = 0.5
# When the solver mends an annealed schedule, adding a contact costs this much, and dropping one 1.
ADDING_COST = 0.1

# Stocks: rounds of cutting planes, the entries that each may add for a contact, and the share of
# an amount by which a stretch must be overfull to be worth a row.
CUT_ROUNDS, CUT_ENTRIES, LEAST_VIOLATION = 6, 8, 0.05
# Of the time for the last tenths of a percent, further cuts get this share.
CUTTING_SHARE = 0.5
# A stretch with no multiplier and this many amounts to spare may be given up.
IDLE_SLACK = 0.3
# The first rows are those that break if every clique is this much too full.
CROWDING = 1.2
# Each round of a repair takes in the stretches that the last one broke.
REPAIR_ROUNDS = 50

# A dive fixes this share of the own variables that are left, and then solves again.
DIVE_SHARE = 0.3
# If the rows forbid that, it tries the surest half and the surest eighth.
DIVE_RETREATS = 1, 2, 8
# The exchange moves at most so many variables singly; a continuous one by this share of its range.
MOST_STEPPED, CONTINUOUS_STEP = 20, 0.03
# It tries so many switches on and off alone. Noise varies the order of its swaps between threads.
SINGLE_SWITCHES, SWAP_NOISE = 2, (0.8, 1.25)
# A longer row than this is taken for a budget, and not for contacts that exclude each other.
LARGEST_CLIQUE = 12

# The closing MILP is tried only if the solver can hope to finish it.
ARCS_PER_SECOND, MOST_ARCS = 2500, 3_000_000

# A window starts at this size, and then adapts to what the solver finishes in so long.
EXACT_WINDOW_CONTACTS, EXACT_WINDOW_SECONDS, MOST_WINDOW_ARCS = 300, 2.0, 100_000
# It grows slowly and shrinks fast, since one that is too large wastes all of its time.
WINDOW_GROWTH, WINDOW_SHRINKING, LEAST_WINDOW_CONTACTS = 1.1, 0.7, 10
# For the multipliers whose reduced costs choose its arcs.
WINDOW_DUAL_SECONDS = 1.0
# Each neighbourhood gets at least this weight, and its record fades by this much at each turn.
LEAST_WEIGHT, MEMORY = 0.08, 0.97
# How many rows away from a window the rules' own variables may still change.
OWN_VARIABLE_DEPTH = 8

# Negotiation: a quick pace settles easy levels sooner, and a slow one reaches further.
PACE = 0.15, 0.8
# An attempt at one level on a program of up to about SMALL_NONZEROS gets this long at first. It
# gets longer after each failure, up to a point: a fresh start then does better.
ATTEMPT_SECONDS, SMALL_NONZEROS = 0.03, 100_000
# On a long chart it must also cover laying out the network.
ATTEMPT_SECONDS_PER_CONTACT = 3e-6
EFFORT_GROWTH, MOST_ATTEMPT_SECONDS = 1.4, 1.5
# After so many successes the bound itself is tried, as on a loose chart it is the optimum.
EASY_LEVELS = 3
# Before the proofs start, negotiation and flips may each fail once.
OPENING_FAILURES = 2
# Within this fraction of the bound, the best schedule is likely to be optimal.
NEAR_OPTIMAL = 0.01
# Iterations spent on refuting a level: a quick pass over the levels, and then a thorough one.
REFUTING_ITERATIONS = 1000, 10_000
# A pass tells apart levels that differ by this share, divided by its iterations. The next pass
# starts so many of those steps above the last level that stood.
RESOLUTION, REOPENING = 2, 8
# A core is sought this share of the way from the best value to the bound, and so much farther
# after each failure. Each search for one gets this share of the time that is left.
CORE_LEVEL, CORE_LEVEL_GROWTH, CORE_SHARE = 0.03, 4.0, 0.6
# Rows count as unmet after this many flips, and are dropped while at least this share can go.
CORE_FLIPS, FIRST_CORE_STEP, LEAST_CORE_STEP = 200_000, 0.5, 0.2
# Their order has noise, so that a failed step is not just repeated.
CORE_NOISE = 0.7, 1.4

# Set cover: steps before extra demands are given up, and for which a dropped switch stays off.
COVER_STEPS, COVER_TABU = 1500, 2
# Even a switch with no cost and in no budget has this share of the mean size.
LEAST_SWITCH_SIZE = 0.01
# A cover has been dear to find, so scheduling it gets the time of so many attempts.
COVER_ATTEMPTS = 3
# Its bound takes in so many rows at a time, of so many that are short of this much.
MASTER_ROWS, MASTER_CANDIDATES, LEAST_SHORTFALL = 80, 800, 0.005
# For L∞ it starts this share of the way from the best value to the bound, and needs some time.
COVER_STRIDE, LEAST_COVER_SECONDS = 0.1, 0.3
# The stride grows after a success, and shrinks faster after a failure, which takes longer.
STRIDE_GROWTH, STRIDE_SHRINKING = 1.5, 0.25

# The weight of a ceiling on the measure: trials, and the factor until it has been bracketed.
WEIGHT_STEPS, WEIGHT_GROWTH = 12, 4.0
# A range of levels is split as if it reached no lower than this share of its top. One that makes
# up less than this share of the gap is not split, as its linear cost is what is uncertain.
DEEPEST_LEVEL, NARROW_RANGE = 1 / 16, 1 / 8

# A chart of LONG_CONTACTS is also bounded by spans of SPAN_CONTACTS, each for at most so long.
LONG_CONTACTS, SPAN_CONTACTS, SPAN_SECONDS = 50_000, 15_000, 10.0
# Beyond this it is searched by spans first, since a whole level takes much time and memory.
ROLLING_CONTACTS = 250_000
# Rolling spans overlap by this share. Their level lies this share of the way from the bound to
# the best value. A span gets so many attempts, each so much longer than the last.
SPAN_OVERLAP, ROLLING_LEVEL, ROLLING_ATTEMPTS, ROLLING_GROWTH = 0.15, 0.15, 5, 2.5
# Beyond this, one thread improves an L2 schedule, as each holds several copies of the rows.
MOST_PARALLEL_CONTACTS = 500_000
