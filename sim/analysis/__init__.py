"""Questions about a circuit that plain simulation does not answer."""
