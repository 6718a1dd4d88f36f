"""Made-up inputs and plain slow twins that several tests share."""
