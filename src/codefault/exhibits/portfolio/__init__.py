"""Tables and figures of the portfolio study."""
