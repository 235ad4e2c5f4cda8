"""`ml`: maximum likelihood with errors in inputs and outputs (Vandersteen and others).

Equation numbers are those of "Estimating scalable common-denominator Laplace-domain MIMO models
in an errors-in-variables framework".
"""
