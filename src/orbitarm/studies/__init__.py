"""Published cases, one file for each, on the product's own plant and controllers.

A study's file has a docstring whose first line is its title, and a function `run(findings)`.
Files whose names begin with an underscore support the others.
"""
