"""The search for the best rule of each simple family, for `compare`.

`families` lists their limits, and `starts` takes first values from the optimum. A `search` climbs
to a peak (`peaks`), and tries `restarts` for a higher one. `trials` evaluates each rule once.
"""
