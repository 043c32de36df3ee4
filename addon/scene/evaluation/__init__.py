"""The second stage of a job: evaluating the scene as it renders, and reading snapshots of it."""
