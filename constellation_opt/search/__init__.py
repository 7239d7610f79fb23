"""Finding schedules and bounds, from the compiled rows of a model."""
