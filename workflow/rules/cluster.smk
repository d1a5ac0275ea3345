# Adjusts every rule above it for a cluster, so it is included last.

from codefault.plan.cluster import adapt_rules

adapt_rules(workflow)
