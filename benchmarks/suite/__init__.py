"""The project's own suite, and the runner of any folder in its format.

`make-charts FOLDER COMMAND` is a bash script that writes the charts. `suite.csv` has a row for each
case: `case`, `group`, the `arguments` of `solve`, a file of `rules/` or nothing in `rules`, the
`objective` and the limit in `seconds`. Four more columns are optional. `best` is the value of a
known schedule and `bound` a proven bound, which no run may contradict. `target_gap`, in percent,
and `target_value` are what a run should reach.
"""
