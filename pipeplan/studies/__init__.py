"""Many solves of one network: sweeps and simulations."""
