"""The steps from a failure to harm. They choose models by name and hand them the numbers of a scenario."""
