# Simulated, with shocks that travel over time: by trade, from a leader, and five other designs.
_target_: pvar.dgp.simulate.economy.Economy
