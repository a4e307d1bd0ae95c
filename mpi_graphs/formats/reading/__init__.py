"""Working out what a table's columns and rows mean. Text, Parquet, frames and attributes all come here.

A `sample` of the first rows is weighed by the rules in `matrices`, `ends` and `weights`, and `decide` gives one of
three outcomes: sure, and silent; likely, with a note; or unsure, and refused with the candidates.
"""
