"""Tables and figures of the cycle study."""
