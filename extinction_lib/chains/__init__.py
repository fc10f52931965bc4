"""The states of a problem and their linear algebra. Which states to list is the survey's choice."""
