"""The second stage of a job: stepping the scene as it renders, and restoring it afterwards."""
