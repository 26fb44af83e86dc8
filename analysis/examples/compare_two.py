"""Says how two strategies differ, and why: compare_two.py RESULT.h5 STRATEGY OTHER"""

import sys

import millrace
from millrace.sensitivity import sensitivity

path, strategy, other = sys.argv[1:]
with millrace.Result(path) as result:
    pair = result.pairs().loc[strategy, other]
    print(f"{result.headline}, {strategy} minus {other}: {pair['mean']:.4g} "
          f"({pair['ci_low']:.4g} to {pair['ci_high']:.4g})")
    print(sensitivity(result, strategy, other).to_string(float_format="{:.3g}".format))
