"""From files and frames to the checked sample that a model is built on."""
