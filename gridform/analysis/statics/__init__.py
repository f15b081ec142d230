"""Methods that start from equilibrium: kinematics, joints, forces, Mohr and influence."""
