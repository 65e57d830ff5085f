"""Joint rates from task velocities: priorities, singularities and obstacles.

The methods are those of chapter 4 of Wang, "Constrained Model Predictive Control for Real-Time
Tele-Operation Motion Planning" (2015), whose equation numbers the modules give.
"""
