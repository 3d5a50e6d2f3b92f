"""The two predictors, the choice between them, step control and steady states."""
