"""The fault test: workers carry on runs while servers, the database, answers and the workers themselves fail.

`tests/deployment/test_faults.py` is its short form, and `python -m tests.deployment.faults` its long one.
"""
