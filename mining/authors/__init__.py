"""Whether a text is like its stated author's other texts, and how a style drifts."""
