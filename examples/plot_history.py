"""Plot one column of a run's history against another.

python plot_history.py results/history.csv U2:TIP RF2:TIP force.png
"""

import csv
import sys

from matplotlib.figure import Figure

history, displacement, force, picture = sys.argv[1:]
with open(history, newline="", encoding="utf-8") as file:
    rows = list(csv.DictReader(file))

figure = Figure(figsize=(6, 4), layout="constrained")
axes = figure.subplots()
# The history has no row for the unloaded state that it starts from.
axes.plot(*([0.0, *(float(row[name]) for row in rows)] for name in (displacement, force)), marker=".")
axes.set(xlabel=f"displacement {displacement}", ylabel=f"force {force}")
axes.grid(alpha=0.3)
figure.savefig(picture, dpi=150)
