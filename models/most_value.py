"""The objective `value`, the most value of served requests. Copy this file and edit it."""

import pandas as pd
import pyomo.environ as pyo

import constellation_opt as co

rules = co.Rules(objective="value")


@rules.replace
def served_value(m):
    """max V,    V = Σ value_r·s_r,    where s_r is 1 if request r is served"""
    value = m.request_column["value"]
    return pyo.Expression(expr=sum(value[r] * m.served[r] for r in m.REQUESTS))


if __name__ == "__main__":
    asked = pd.DataFrame({"stations": ["Paris", "Seoul"], "duration": "4min", "value": [3, 1]})
    print(co.solve(co.example(0, step="1min", requests=asked), rules=rules))
