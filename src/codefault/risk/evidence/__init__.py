"""How much a result shows: intervals whose units are periods or regions, and pooled errors."""
