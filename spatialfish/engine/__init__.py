"""The year, batches of replicates and the Mesa model."""
