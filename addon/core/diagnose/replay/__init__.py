"""The scene drawn again with one usual mistake after another, to find the one that gives a dump."""
