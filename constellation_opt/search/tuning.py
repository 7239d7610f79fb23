"""The warm start's share of the time, for callers that do not use `plans.choice.warm_start`."""

from constellation_opt.search.plans import choice

OPENING_SHARE = choice.PARAMS.warm_start_share
