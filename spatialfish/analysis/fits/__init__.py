"""Parameters from field data, as draws that a scenario can use."""
