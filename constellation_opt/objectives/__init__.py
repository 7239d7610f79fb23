"""One module for each objective, named after it, with the objective as OBJECTIVE."""

# Those that are measured on the schedule alone, and those that the model's rules state.
MEASURED_NAMES = ("l1", "linf", "l2")
STATED_NAMES = ("cost", "value", "time", "fair", "mean_latency", "max_latency")
NAMES = (*MEASURED_NAMES, *STATED_NAMES)
# What `then` takes. custom is the objective that the rules set.
SECOND_NAMES = (*NAMES, "custom")
