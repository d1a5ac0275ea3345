"""Tables and figures of the network study."""
