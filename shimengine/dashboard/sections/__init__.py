"""The parts from which the page scripts are laid out."""
