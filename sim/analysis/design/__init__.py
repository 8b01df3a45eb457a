"""The search for the cheapest circuit that meets a target."""
