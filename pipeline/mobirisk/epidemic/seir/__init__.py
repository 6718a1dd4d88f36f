"""SEIR with a return flow from E to S, in three forms."""
