"""The joint model's shift: what the economy, the factor and the sectors add to every score."""
