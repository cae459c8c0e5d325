"""The loop of rounds, and the strategies that say what each round submits."""
