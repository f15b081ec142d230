"""The nonlinear solve: a net under conditions, or under loads that follow its shape. Internal."""
