"""The formulations of the reference study, one a file. Names follow its mathematics, as docs/models.md sets it out."""
