"""Jobs, workers, the store and statistics. The harness keeps the clock, prices each solution and decides its status."""
