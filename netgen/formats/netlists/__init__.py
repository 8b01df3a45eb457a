"""Foreign netlists. Each reader fills a `RawNetlist`, which `levelise` checks and turns into a circuit."""
