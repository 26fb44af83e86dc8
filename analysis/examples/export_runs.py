"""Writes one row for each run, for a spreadsheet: export_runs.py RESULT.h5 RUNS.csv"""

import sys

import millrace

with millrace.Result(sys.argv[1]) as result:
    millrace.write_csv(result.runs(), sys.argv[2])
