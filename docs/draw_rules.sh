#!/bin/sh
# Redraws rules.svg with Graphviz: the default run's rules, less those that draw or gather.
set -eu
cd "$(dirname "$0")/.."
./run --rulegraph | .venv/bin/python -c '
import re, sys
from codefault.plan.exhibits.rules import exhibit_rules

graph = sys.stdin.read()
hidden = {"all", "provenance", "replication", "findings", "report_page"}
hidden |= {rule.name for rule in exhibit_rules()}
names = dict(re.findall(r"(\d+)\[label = \"(\w+)\"", graph))
print("digraph { rankdir=LR; nodesep=0.12; ranksep=0.3; edge [color=gray55, arrowsize=0.6];")
print("node [shape=box, style=rounded, fontname=sans, fontsize=11, height=0.25];")
for pair in re.findall(r"(\d+) -> (\d+)", graph):
    first, second = (names[node] for node in pair)
    if not {first, second} & hidden:
        print(f"{first} -> {second};")
print("}")
' | tred | dot -Tsvg >docs/rules.svg
