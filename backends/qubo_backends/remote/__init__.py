"""What every client of a paid service shares: credentials, requests, retries and polling."""
