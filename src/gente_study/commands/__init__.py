"""What the workflow's jobs do. A function takes its outputs, then its inputs, then its settings.

There is a module for each stage, so that an edit to one stage reruns no earlier one.
"""
