"""Standard transforms, projections and camera models, independent of any engine's convention."""
