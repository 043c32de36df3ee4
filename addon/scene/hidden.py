from .animation import catch_up as catch_up
