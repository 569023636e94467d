"""Why exact_tv exists, in two steps. `make demo` runs this."""

import csv
from pathlib import Path
from statistics import NormalDist

from exact_tv import Gaussian, tv, verify

with open(Path(__file__).with_name("iris.csv"), newline="") as file:
    flowers = list(csv.reader(file))
p, q = (
    Gaussian.from_samples([row[:4] for row in flowers if row[4] == species])
    for species in ("versicolor", "virginica")
)
print("A distance on real data: Gaussians fitted to two species of Fisher's irises")
print(f"  D is proved to lie in {tv(p, q, eps='1e-20')}")

p, q = NormalDist(0, 1), NormalDist(20, 1)
claim = p.overlap(q)
print(f"\nA wrong claim: Python's statistics module says that N(0, 1) and N(20, 1) overlap by {claim}")
for line in str(verify(p, q, claim, quantity="overlap", rel_tol="1e-9")).splitlines():
    print(f"  {line}")
