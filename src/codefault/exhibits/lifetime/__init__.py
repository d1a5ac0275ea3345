"""Tables and figures of expected credit loss and of scenarios."""
