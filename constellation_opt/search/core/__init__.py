"""What every method shares: the goal, the incumbent, a task with its clock, and first schedules."""
