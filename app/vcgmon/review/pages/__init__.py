"""The desk's pages for judging many things at once: strips, groups of beats, full disclosure."""
