"""Three engines run a design alike. A `Run` drives one, and a `Simulation` names signals."""
