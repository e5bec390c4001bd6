"""The `flow` mechanism: a price for each zone, set so that drivers choose to move to where the demand is.

After Fiat, Mansour and Shultz, "Flow Equilibria via Online Surge Pricing". The `surge` mechanism is a different one, in
`ride.solvers.network.clearing`.
"""
