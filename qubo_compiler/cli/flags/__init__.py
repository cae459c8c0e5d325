"""Options that several commands share, each group with what it stands for."""
